#!/bin/bash
# Made samples.tsv, with OpenSSL 3.0: one key, which protects nothing, under each cipher and hash that OpenSSL writes.
set -euo pipefail
key=$(openssl genpkey -algorithm ed25519)

row() {
	local name=$1
	shift
	printf '%s\t' "$name"
	openssl "$@" -provider default -provider legacy <<<"$key" | base64 -w0
	echo
}
pkcs12() { row "$*" pkcs12 -export -nocerts -iter 3 -passout pass:pässword "$@"; }
pkcs8() { row "$*" pkcs8 -topk8 -outform DER -passout pass:pässword "$@"; }

row public pkey -pubout -outform DER
for cipher in PBE-SHA1-{RC4-128,RC4-40,3DES,2DES,RC2-128,RC2-40} PBE-{SHA1,MD5}-{DES,RC2-64} \
	des-ede3-cbc des-ede rc2{,-40,-64}-cbc rc4 bf-cbc cast5-cbc {sm4,{aria,camellia}-{128,192,256}}-ctr \
	{des,seed,sm4,{aes,aria,camellia}-{128,192,256}}-{ecb,cbc,cfb,ofb}; do
	pkcs12 -keypbe "$cipher" -nomac
done
for hash in md4 md5 sha{1,224,256,384,512,512-224,512-256} sha3-{224,256,384,512} \
	ripemd160 sm3 blake2b512 blake2s256 whirlpool; do
	pkcs12 -keypbe NONE -macalg "$hash"
done
for prf in hmacWith{MD5,SHA{1,224,256,384,512,512-224,512-256}}; do
	pkcs8 -iter 3 -v2 aes-128-cbc -v2prf "$prf"
done
pkcs8 -scrypt -scrypt_N 16
