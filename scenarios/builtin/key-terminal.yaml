description: Keys are generated and imported on a master card and copied to a working card, which gives a terminal its key.
cards:
  key-master: key-master
  key-auth: key-auth
  key-work: key-work
steps:
  - name: Generate the terminals' application key, good for one terminal
    flow: key-generate
    with: {code: 0123456789ABCDEFFEDCBA9876543210, key: D0 01 01 00 00 12 AA 80000001}
  - name: Import their initial key through the authentication card
    flow: key-import
    with: {key: terminal-initial, value: 505152535455565758595A5B5C5D5E5F}
  - name: Make the working card
    flow: key-copy
    result: {copied: 2}
  - card: key-work
    check: {keys.3.check_value: "4137B0", keys.3.uses_left: 1, keys.4.check_value: "A4B7D6"}
  - name: A terminal with another initial key gets nothing
    flow: key-terminal
    card: key-work
    with: {initial-key: 00112233445566778899AABBCCDDEEFF}
    fails: refused the terminal's MAC
  - flow: key-terminal
    card: key-work
    with: {initial-key: 505152535455565758595A5B5C5D5E5F, index: "03", header: "010300"}
    result: {check_value: "79B29A", enterprise_id: "000000000001"}
  - name: The key's one use is spent
    flow: key-terminal
    card: key-work
    with: {initial-key: 505152535455565758595A5B5C5D5E5F, index: "04"}
    fails: "6484"
