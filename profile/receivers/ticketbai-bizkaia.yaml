# How each fact is known: [spec] the receiver's text, [peer] another implementation.
extends: ticketbai-araba
receiver: TicketBAI in Bizkaia

# Version 1.1 ends in v1_1.pdf, and has sha256:K2baIY0fk8jbkPHkffk5F5C46O5VuzDwH21dAovjVRs= [peer].
xades:
  policy: https://www.batuz.eus/fitxategiak/batuz/ticketbai/sinadura_elektronikoaren_zehaztapenak_especificaciones_de_la_firma_electronica_v1_0.pdf # [spec]
  policy_digest: sha256:Quzn98x3PMbSHwbUzaj5f5KOpiH0u8bvmwbbbNkO9Es= # computed from the policy
