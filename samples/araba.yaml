extends: ticketbai-araba
xades:
  policy_digest: sha256:4Vk3uExj7tGn9DyUCPDsV9HRmK6KZfYdRiW3StOjcQA=
