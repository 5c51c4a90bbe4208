<PackingList xmlns="http://www.smpte-ra.org/schemas/429-8/2007/PKL" sign="" required=""><Id>urn:uuid:42</Id><AssetList><Asset><Hash>AAAA</Hash><Size>150</Size></Asset></AssetList></PackingList>
