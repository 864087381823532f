description: A lock card works over T=0, where long answers and the buffer come through GET RESPONSE.
cards:
  lock: {profile: lock, set: {interface: t0}}
steps:
  - flow: lock-enroll
  - flow: unlock
    with: {write: C0FFEE, read: 3}
    result: {data: C0FFEE}
