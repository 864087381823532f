description: The lock refuses each card with SM2 and SM4 that is broken on purpose, for the right reason.
cards:
  expired: {profile: lock-sm, set: {authorized: false, broken: expired-certificate}}
  wrong-cid: {profile: lock-sm, set: {authorized: false, broken: wrong-cid}}
  foreign: {profile: lock-sm, set: {authorized: false, broken: foreign-ca}}
  copy: {profile: lock-sm, set: {authorized: false, broken: bad-signature}}
steps:
  - name: An expired certificate
    flow: lock-authorize
    with: {card: expired}
    fails: the certificate has expired
  - name: A certificate that names another CID
    flow: lock-authorize
    with: {card: wrong-cid}
    fails: the certificate is another card's
  - name: A certificate from another CA
    flow: lock-authorize
    with: {card: foreign}
    fails: the certificate is not signed by the lock's CA
  - name: A valid certificate on a card that lacks its private key
    flow: lock-authorize
    with: {card: copy}
    fails: the dynamic signature is wrong
  - card: copy
    check: {state: unauthorized, keys.count: 1}
