receiver: UBL 2 invoices and other documents

documents:
  - fits: /*
    namespace: "urn:oasis:names:specification:ubl:schema:xsd:"
  - fits: /*/UBLExtensions

sign:
  # This leaves out the signature's whole container, so that others can be added to it.
  transforms:
    - xpath=count(ancestor-or-self::sig:UBLDocumentSignatures | here()/ancestor::sig:UBLDocumentSignatures[1])
      > count(ancestor-or-self::sig:UBLDocumentSignatures)
  ns:
    sig: urn:oasis:names:specification:ubl:schema:xsd:CommonSignatureComponents-2
  created_from: /*/IssueDate
  place:
    into: /*/UBLExtensions/UBLExtension/ExtensionContent/UBLDocumentSignatures/SignatureInformation
    vacant: true
  container:
    - unless: /*/UBLExtensions
      before: /*/*[1]
      xml: <ext:UBLExtensions xmlns:ext="urn:oasis:names:specification:ubl:schema:xsd:CommonExtensionComponents-2"/>
    - unless: &container /*/UBLExtensions/UBLExtension/ExtensionContent/UBLDocumentSignatures
      into: /*/UBLExtensions/UBLExtension/ExtensionContent
      empty: true
      xml: <sig:UBLDocumentSignatures xmlns:sig="urn:oasis:names:specification:ubl:schema:xsd:CommonSignatureComponents-2"/>
    - unless: *container
      into: /*/UBLExtensions
      xml: "<{prefix}UBLExtension>\
        <{prefix}ExtensionURI>urn:oasis:names:specification:ubl:dsig:enveloped</{prefix}ExtensionURI>\
        <{prefix}ExtensionContent>\
        <sig:UBLDocumentSignatures xmlns:sig='urn:oasis:names:specification:ubl:schema:xsd:CommonSignatureComponents-2'/>\
        </{prefix}ExtensionContent></{prefix}UBLExtension>"
    - into: *container
      xml: <sac:SignatureInformation xmlns:sac="urn:oasis:names:specification:ubl:schema:xsd:SignatureAggregateComponents-2"/>

xades:
  # DSS, the European Commission's validator, cannot evaluate here().
  transforms: ["xpath=not(ancestor-or-self::sig:UBLDocumentSignatures)", c14n]
  c14n: c14n11

verify:
  except: *container
  also_in: /*/UBLExtensions/UBLExtension/ExtensionContent
  namesakes: //UBLDocumentSignatures/SignatureInformation/ID
