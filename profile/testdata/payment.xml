<Envelope xmlns="https://www.bcb.gov.br/pi/pacs.008/1.4">
  <AppHdr>
    <BizMsgIdr>M42</BizMsgIdr>
    <CreDt>2026-03-04T09:00:00.000Z</CreDt>
    <Sgntr/>
  </AppHdr>
  <Document><FIToFICstmrCdtTrf><CdtTrfTxInf><IntrBkSttlmAmt Ccy="BRL">150.00</IntrBkSttlmAmt></CdtTrfTxInf></FIToFICstmrCdtTrf></Document>
</Envelope>
