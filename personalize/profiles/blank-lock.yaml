# Lock card in state 01, as installed: for your own pre-personalization software.
type: lock
blank: true

interface: contactless           # or t0, t1
aid: A00000004E46434B43410101    # the application's name; its last two bytes are version and instance
certificate-tag: 82              # tag of GET ICC CERTIFICATE's answer: 82 or 9F46
