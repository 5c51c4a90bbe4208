<?xml version="1.0" encoding="UTF-8"?>
<Certificate>
  <Measurements ID="measurements" temperature="20.02 °C">
    <Reading>50.00012</Reading>
    <Reading>50.00010</Reading>
  </Measurements>
  <Results ID="results">
    <Deviation>+0.11 µm</Deviation>
  </Results>
</Certificate>
