<Certificate number="2026-0417" issued="2026-03-01T09:30:00Z">
  <Item>Attenuation standard, single-mode fibre</Item>
  <Customer>
    <Name>Example Optics Ltd</Name>
    <Address>4 Harbour Road</Address>
  </Customer>
  <Method>Cut-back, at 1550 nm and 20.1 C</Method>
  <Result>2.41 dB</Result>
</Certificate>
