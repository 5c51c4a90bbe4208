<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.3.0">
  <administrativeData>
    <dccSoftware><software><name><content>Example</content></name><release>1</release></software></dccSoftware>
    <coreData>
      <countryCodeISO3166_1>DE</countryCodeISO3166_1>
      <usedLangCodeISO639_1>en</usedLangCodeISO639_1>
      <mandatoryLangCodeISO639_1>en</mandatoryLangCodeISO639_1>
      <uniqueIdentifier>2026-0042</uniqueIdentifier>
      <beginPerformanceDate>2026-03-02</beginPerformanceDate>
      <endPerformanceDate>2026-03-03</endPerformanceDate>
      <performanceLocation>laboratory</performanceLocation>
      <issueDate>2026-03-04</issueDate>
    </coreData>
    <items><item>
      <name><content>Gauge block</content></name>
      <identifications><identification><issuer>manufacturer</issuer><value>0417</value></identification></identifications>
    </item></items>
    <calibrationLaboratory><contact><name><content>Example laboratory</content></name><location><countryCode>DE</countryCode></location></contact></calibrationLaboratory>
    <respPersons><respPerson><person><name><content>Head of laboratory</content></name></person></respPerson></respPersons>
    <customer><name><content>Example customer</content></name><location><countryCode>DE</countryCode></location></customer>
  </administrativeData>
  <measurementResults>
    <measurementResult>
      <name><content>Length</content></name>
      <results><result>
        <name><content>Central length</content></name>
        <data><quantity><si:real><si:value>0.0500002</si:value><si:unit>\metre</si:unit></si:real></quantity></data>
      </result></results>
    </measurementResult>
  </measurementResults>
</digitalCalibrationCertificate>
