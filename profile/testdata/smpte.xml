<!-- Only an outline: the schema asks for more. -->
<PackingList xmlns="http://www.smpte-ra.org/schemas/429-8/2007/PKL">
  <Id>urn:uuid:00000000-0000-4000-8000-000000000042</Id>
  <AssetList><Asset><Size>15000</Size></Asset></AssetList>
</PackingList>
