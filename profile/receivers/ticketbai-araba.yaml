# How each fact is known: [spec] Bizkaia's text and the provinces' joint one, [schema] their XSD,
# [files] real signed files, [peer] another implementation. Araba's own text was not available.
receiver: TicketBAI in Araba

documents:
  - fits: [/TicketBai, /AnulaTicketBai] # [schema]
    namespace: "urn:ticketbai:"

sign:
  c14n: c14n10 # [files]
  key_info: [chain, key-value] # [files]
  sign_key_info: true # [files]

xades:
  level: B
  signing_certificate: v1 # [files]
  policy: https://ticketbai.araba.eus/tbai/sinadura/ # [peer]
  policy_digest: sha256:4Vk3uExj7tGn9DyUCPDsV9HRmK6KZfYdRiW3StOjcQA= # [peer] two more are in use

verify:
  last: true
  carries: [Issuer, IssueTime, Number] # they name a CRL in XAdES-C and X-L, and nothing in the document [schema]
  policy: true # [spec]
  # Bizkaia accepts all three provinces' policies [spec]. That Araba does too is assumed.
  other_policies:
    - https://ticketbai.araba.eus/tbai/sinadura/
    - https://www.gipuzkoa.eus/ticketbai/sinadura
    - https://www.batuz.eus/fitxategiak/batuz/ticketbai/sinadura_elektronikoaren_zehaztapenak_especificaciones_de_la_firma_electronica_v1_0.pdf
    - https://www.batuz.eus/fitxategiak/batuz/ticketbai/sinadura_elektronikoaren_zehaztapenak_especificaciones_de_la_firma_electronica_v1_1.pdf
