# How each fact is known: [files] real signed files. Gipuzkoa's own text was not available.
extends: ticketbai-araba
receiver: TicketBAI in Gipuzkoa

xades:
  policy: https://www.gipuzkoa.eus/ticketbai/sinadura # [files]
  policy_url: https://www.gipuzkoa.eus/ticketbai/sinadura # [files]
  policy_digest: sha256:vSe1CH7eAFVkGN0X2Y7Nl9XGUoBnziDA5BGUSsyt8mg= # [files] two more are in use

verify:
  other_policies: []
