receiver: PTB's digital calibration certificate

documents:
  - fits: /digitalCalibrationCertificate/@schemaVersion
    starts_with: ["1.", "2.", "3.0.", "3.1."]
    warning: the schema of a calibration certificate before version 3.2.0 has no place for a signature
  - fits: /digitalCalibrationCertificate/@schemaVersion
    starts_with: "3.2."
    add_id: [byteData, certificate, contact, content, customer, data, declaration, description, descriptionData,
      document, equipmentClass, file, formula, further, identification, influenceCondition, item, itemQuantity,
      linkedReport, list, manufacturer, mathml, measurementResult, measuringEquipment, measuringEquipmentQuantity,
      metaData, name, noQuantity, owner, performanceLocation, person, positionCoordinates, previousReport, quantity,
      referral, reportAmendedSubstituted, respAuthority, respPerson, result, software, statement, subItems, text,
      usedMethod, usedMethodQuantity, xml]
  - fits: /digitalCalibrationCertificate
    # The same, and items.
    add_id: [byteData, certificate, contact, content, customer, data, declaration, description, descriptionData,
      document, equipmentClass, file, formula, further, identification, influenceCondition, item, itemQuantity, items,
      linkedReport, list, manufacturer, mathml, measurementResult, measuringEquipment, measuringEquipmentQuantity,
      metaData, name, noQuantity, owner, performanceLocation, person, positionCoordinates, previousReport, quantity,
      referral, reportAmendedSubstituted, respAuthority, respPerson, result, software, statement, subItems, text,
      usedMethod, usedMethodQuantity, xml]

sign:
  mode: portable
  id_attr: id
  created_from:
    - /digitalCalibrationCertificate/administrativeData/coreData/issueDate
    - /digitalCalibrationCertificate/administrativeData/coreData/endPerformanceDate

xades:
  level: B

verify:
  require: [//administrativeData, //measurementResults]
  partial: true
  last: true
  also_in: [//Signature/Object, //CounterSignature]
  carries: [CounterSignature, Issuer, IssueTime, Number] # the last three name a CRL, in XAdES-C and X-L
