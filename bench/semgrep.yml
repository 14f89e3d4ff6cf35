# The peer's rules: a few of cipherlint's, so that Semgrep has much less to look for.
rules:
  - id: weak-hash
    languages: [java]
    severity: WARNING
    message: Weak hash
    pattern: java.security.MessageDigest.getInstance("=~/(?i)^(MD[245]|SHA-?1?)$/", ...)
  - id: weak-cipher
    languages: [java]
    severity: WARNING
    message: Weak cipher or ECB
    pattern: javax.crypto.Cipher.getInstance("=~/(?i)^(DES|RC[245]|Blowfish|AES(\/ECB|$))/", ...)
  - id: predictable-key-or-iv
    languages: [java]
    severity: WARNING
    message: A constant becomes a key or an IV
    mode: taint
    pattern-sources:
      - pattern: '"...".getBytes(...)'
      - pattern: new byte[] {...}
    pattern-sinks:
      - pattern: new SecretKeySpec(...)
      - pattern: new IvParameterSpec(...)
  - id: trust-all-hostnames
    languages: [java]
    severity: WARNING
    message: Every host is accepted
    pattern: boolean verify(String $HOST, SSLSession $SESSION) { return true; }
