"""Name the faults for which Python 3.13 and later refuse a certificate that other programs take."""

import ssl

# By OpenSSL's verify code.
_LACKING = {
    85: "The server's certificate lacks authorityKeyIdentifier.",
    86: "The authority's certificate lacks subjectKeyIdentifier.",
    89: "The authority's certificate needs basicConstraints = critical, CA:TRUE.",
    92: "The authority's certificate lacks keyUsage (keyCertSign).",
}


def certificate_advice(error: ssl.SSLCertVerificationError) -> str | None:
    """What to do, if the certificate breaks a rule of RFC 5280. None for any other fault."""
    if lacking := _LACKING.get(error.verify_code):
        return f"{lacking} Python 3.13 and later insist on that. Have it issued again."
    return None
