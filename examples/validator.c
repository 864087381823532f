/* A bus validator, written as a board's main loop: it takes 2.00 from each purse that is tapped, and never exits.
 *
 *     softcos client c -o softcos
 *     cc -Isoftcos examples/validator.c softcos/softcos.c -o validator          (on Windows add -lws2_32)
 *     softcos run t-union psam -- ./validator
 *
 * It has no cryptography: the PSAM makes MAC1 and checks MAC2 (transit terminal specification, 9.3). Each passenger
 * gets one line that starts with APPROVED or DECLINED. A card that is pulled away is asked, at its next tap,
 * whether it has paid.
 */
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

enum { CARD, PSAM }; /* the slots */

/* ---- The board. Only this part knows softcos; on a real board it calls the reader chip. ---- */

#include "softcos.h"
#ifdef _WIN32
#include <windows.h>
static void board_rest(void) { Sleep(1000); }
#else
#include <unistd.h>
static void board_rest(void) { sleep(1); }
#endif

/* Gives the first line of why a command was refused, which no physical card tells. */
static void board_why(int slot, char *text, size_t room) {
    softcos_reason(slot, text, room);
    text[strcspn(text, "\n")] = 0;
}

static void board_await(int slot, int present) {
    for (int told = 0; softcos_wait(slot, present, -1) != 0; told = 1) {
        char why[256];
        board_why(slot, why, sizeof why);
        if (!told) fprintf(stderr, "out of service: %s\n", why);
        board_rest();
    }
}

static int board_reset(int slot) { return softcos_reset(slot, NULL, NULL) == 0; }

/* Returns the answer's length, 0 if it has no room, or -1 if the card has left. */
static int board_transmit(int slot, const uint8_t *command, size_t length, uint8_t *answer, size_t room) {
    const int result = softcos_transmit(slot, command, length, answer, &room);
    if (result == SOFTCOS_TOO_SMALL) return 0;
    return result == 0 ? (int)room : -1;
}

/* Gives the time as seven BCD bytes, YYYYMMDDhhmmss. */
static void board_clock(uint8_t now[7]) {
    char digits[15];
    const time_t seconds = time(NULL);
    strftime(digits, sizeof digits, "%Y%m%d%H%M%S", localtime(&seconds));
    for (size_t i = 0; i < 7; i++) now[i] = (uint8_t)((digits[2 * i] - '0') << 4 | (digits[2 * i + 1] - '0'));
}

/* ---- Commands. ---- */

enum outcome { DONE, DECLINED, LOST };
enum { ANY_SIZE = -1, MAX_PIECES = 8, NO_RECORD = 0x6A83, NO_PROOF = 0x9406 };

#define TRY(step)                                                                                                      \
    do {                                                                                                               \
        const enum outcome outcome_ = (step);                                                                          \
        if (outcome_ != DONE) return outcome_;                                                                         \
    } while (0)

static uint8_t answer[512];
static unsigned status; /* of the latest answer */
static char cause[640]; /* of the latest DECLINED */
static int psam_is_open;

static enum outcome decline(const char *why) {
    snprintf(cause, sizeof cause, "%s", why);
    return DECLINED;
}

/* Sends a command, whose last byte is Le if it asks for data. It must get 9000, and leaves size bytes in answer. */
static enum outcome ask(int slot, const uint8_t *command, size_t length, int size) {
    uint8_t next[64];
    int have = 0;
    memcpy(next, command, length);
    for (int piece = 0; piece < MAX_PIECES; piece++) {
        const int got = board_transmit(slot, next, length, answer + have, sizeof answer - (size_t)have);
        if (got < 0 && slot == PSAM) psam_is_open = 0;
        if (got < 0) return LOST;
        status = got < 2 ? 0 : (unsigned)answer[have + got - 2] << 8 | answer[have + got - 1];
        if (status >> 8 != 0x6C) have += got < 2 ? 0 : got - 2;
        if (status >> 8 == 0x61) { /* T=0: more data is waiting */
            memcpy(next, (const uint8_t[]){0x00, 0xC0, 0x00, 0x00}, 4);
            length = 5;
        } else if (status >> 8 != 0x6C) { /* T=0: the wrong Le */
            break;
        }
        next[length - 1] = (uint8_t)status;
    }
    if (status != 0x9000) {
        char why[512];
        board_why(slot, why, sizeof why);
        snprintf(cause, sizeof cause, "%02X%02X was refused with %04X (%s)", command[0], command[1], status, why);
        return DECLINED;
    }
    return size == ANY_SIZE || have == size ? DONE : decline("an answer has the wrong length");
}

static uint8_t *put(uint8_t *to, const uint8_t *from, size_t length) { return (uint8_t *)memcpy(to, from, length) + length; }

/* ---- The fare. ---- */

static const uint8_t FARE[4] = {0, 0, 0, 200}, PURCHASE = 0x06;
static const uint8_t BLACKLIST[][10] = {{0x03, 0x10, 0x49, 0x90, 0x00, 0x00, 0x00, 0x00, 0x09, 0x91}};
static const uint8_t UNSUPPORTED_ISSUERS[][4] = {{0x09, 0x99, 0x99, 0x99}};
enum { DOUBT_SECONDS = 300 };

/* File 0015. */
struct public_data {
    uint8_t issuer[8], type, version, serial[10], starts[4], expires[4], own[2];
};

/* A DEBIT that was sent and not confirmed. A real board keeps these where a power cut does not reach them. */
static struct payment {
    int used;
    uint8_t serial[10];
    uint8_t record[23]; /* what the card's log has if it paid */
    time_t doubted;     /* when the PSAM refused its MAC2, or 0 */
    int has_proof;
    uint8_t tac[4], mac2[4];
} unconfirmed[32];

static struct payment *in_psam; /* the only one whose MAC2 the PSAM can check */
static uint8_t terminal[6], key_index;

static struct payment *payment_of(const struct public_data *card) {
    for (struct payment *p = unconfirmed; p < unconfirmed + COUNT(unconfirmed); p++) {
        if (p->used && memcmp(p->serial, card->serial, sizeof p->serial) == 0) return p;
    }
    return NULL;
}

/* Takes the card's own place, or a free one, or else that of the oldest payment. */
static struct payment *new_payment(const struct public_data *card) {
    struct payment *place = payment_of(card);
    if (!place) {
        place = unconfirmed;
        for (struct payment *p = unconfirmed; p < unconfirmed + COUNT(unconfirmed) && place->used; p++) {
            if (!p->used || memcmp(p->record + 16, place->record + 16, 7) < 0) place = p;
        }
    }
    memset(place, 0, sizeof *place);
    memcpy(place->serial, card->serial, sizeof place->serial);
    place->used = 1;
    return place;
}

static enum outcome open_psam(void) {
    static const uint8_t select[] = {0x00, 0xA4, 0x04, 0x00, 0x10, 0xA0, 0x00, 0x00, 0x06, 0x32, 'M',
                                     'O',  'T',  '.',  'C',  'P',  'S',  'A',  'M',  '0',  '1',  0x00};
    in_psam = NULL;
    while (!board_reset(PSAM)) {
        fprintf(stderr, "waiting for the PSAM\n");
        board_await(PSAM, 1);
    }
    TRY(ask(PSAM, (const uint8_t[]){0x00, 0xB0, 0x96, 0x00, 6}, 5, 6));
    memcpy(terminal, answer, sizeof terminal);
    TRY(ask(PSAM, select, sizeof select, ANY_SIZE));
    TRY(ask(PSAM, (const uint8_t[]){0x00, 0xB0, 0x97, 0x00, 25}, 5, 25));
    key_index = answer[0];
    psam_is_open = 1;
    return DONE;
}

/* Selects the purse, and checks it (7.5.3). A blocked one answers 6283. */
static enum outcome open_purse(struct public_data *card) {
    static const uint8_t select[] = {0x00, 0xA4, 0x04, 0x00, 0x08, 0xA0, 0x00, 0x00, 0x06, 0x32, 0x01, 0x01, 0x05, 0x00};
    uint8_t now[7];
    TRY(ask(CARD, select, sizeof select, ANY_SIZE));
    TRY(ask(CARD, (const uint8_t[]){0x00, 0xB0, 0x95, 0x00, sizeof *card}, 5, sizeof *card));
    memcpy(card, answer, sizeof *card);
    for (size_t i = 0; i < COUNT(BLACKLIST); i++) {
        if (memcmp(card->serial, BLACKLIST[i], sizeof card->serial) == 0) return decline("the card is blacklisted");
    }
    for (size_t i = 0; i < COUNT(UNSUPPORTED_ISSUERS); i++) {
        if (memcmp(card->issuer, UNSUPPORTED_ISSUERS[i], 4) == 0) return decline("the card's issuer is not supported");
    }
    if (card->type != 2 && card->type != 3) return decline("the card has no purse");
    board_clock(now);
    if (memcmp(now, card->starts, 4) < 0) return decline("the card is not yet valid");
    return memcmp(now, card->expires, 4) > 0 ? decline("the card has expired") : DONE;
}

/* Finds out whether the card committed a payment. It may have been used elsewhere since, so the whole log is read:
 * a proof alone may be of a payment made elsewhere, or have been replaced by one. */
static enum outcome recover(struct payment *payment, int *paid) {
    static const uint8_t unwritten[sizeof payment->record];
    for (uint8_t index = 1; !*paid; index++) {
        const enum outcome read = ask(CARD, (const uint8_t[]){0x00, 0xB2, index, 0xC4, sizeof unwritten}, 5, sizeof unwritten);
        if (read == DECLINED && status == NO_RECORD) return DONE;
        TRY(read);
        if (index == 0xFF || memcmp(answer, unwritten, sizeof unwritten) == 0) return DONE;
        *paid = memcmp(answer, payment->record, sizeof payment->record) == 0;
    }
    const uint8_t prove[] = {0x80, 0x5A, 0x00, PURCHASE, 2, payment->record[0], payment->record[1], 8};
    const enum outcome proved = ask(CARD, prove, sizeof prove, 8);
    if (proved == DECLINED && status == NO_PROOF) return DONE;
    TRY(proved);
    memcpy(payment->mac2, answer, 4);
    memcpy(payment->tac, answer + 4, 4);
    payment->has_proof = 1;
    return DONE;
}

/* Has the card open a purchase and the PSAM sign it. It gives DEBIT FOR PURCHASE, and notes the payment in in_psam. */
static enum outcome prepare(const struct public_data *card, uint8_t debit[21]) {
    struct {
        uint8_t balance[4], counter[2], overdraft[3], key[2], random[4];
    } opened;
    uint8_t initialize[17] = {0x80, 0x50, 0x01, 0x02, 11, key_index}, sign[42] = {0x80, 0x70, 0x00, 0x00, 36}, now[7], *end;
    *put(put(initialize + 6, FARE, 4), terminal, 6) = sizeof opened;
    TRY(ask(CARD, initialize, sizeof initialize, sizeof opened));
    memcpy(&opened, answer, sizeof opened);

    board_clock(now);
    end = put(put(sign + 5, opened.random, 4), opened.counter, 2);
    end = put(put(put(end, FARE, 4), &PURCHASE, 1), now, 7);
    end = put(put(put(end, opened.key, 2), card->serial + 2, 8), card->issuer, 8);
    *end = 8;
    in_psam = NULL;
    TRY(ask(PSAM, sign, sizeof sign, 8));
    end = put(debit, (const uint8_t[]){0x80, 0x54, 0x01, 0x00, 15}, 5);
    end = put(put(put(end, answer, 4), now, 7), answer + 4, 4); /* the PSAM's count, the time, MAC1 */
    *end = 8;

    const unsigned counter = ((unsigned)opened.counter[0] << 8 | opened.counter[1]) + 1;
    in_psam = new_payment(card);
    end = put(put(in_psam->record, (const uint8_t[]){(uint8_t)(counter >> 8), (uint8_t)counter}, 2), opened.overdraft, 3);
    put(put(put(put(end, FARE, 4), &PURCHASE, 1), terminal, 6), now, 7);
    return DONE;
}

static enum outcome charge(const struct public_data *card, struct payment **payment) {
    uint8_t debit[21];
    TRY(prepare(card, debit));
    *payment = in_psam;
    const enum outcome debited = ask(CARD, debit, sizeof debit, 8);
    if (debited == DECLINED) { /* a garbled answer may hide a payment */
        char first_cause[sizeof cause];
        int paid = 0;
        memcpy(first_cause, cause, sizeof cause);
        TRY(recover(*payment, &paid));
        return paid ? DONE : decline(first_cause);
    }
    TRY(debited);
    memcpy((*payment)->tac, answer, 4);
    memcpy((*payment)->mac2, answer + 4, 4);
    (*payment)->has_proof = 1;
    return DONE;
}

/* Once another card has used the PSAM, this payment's MAC2 must stay out of it. The issuer checks the TAC. */
static enum outcome confirm(struct payment *payment) {
    uint8_t check[9] = {0x80, 0x72, 0x00, 0x00, 4};
    if (payment != in_psam || !payment->has_proof) return DONE;
    in_psam = NULL;
    memcpy(check + 5, payment->mac2, 4);
    const enum outcome checked = ask(PSAM, check, sizeof check, 0);
    if (checked == DECLINED) payment->doubted = time(NULL);
    return checked;
}

static void print_approval(const struct payment *payment) {
    printf("APPROVED card %X", payment->serial[0]);
    for (size_t i = 1; i < sizeof payment->serial; i++) printf("%02X", payment->serial[i]);
    printf(": paid %d.%02d, TAC %s", FARE[3] / 100, FARE[3] % 100, payment->has_proof ? "" : "lost");
    for (size_t i = 0; payment->has_proof && i < sizeof payment->tac; i++) printf("%02X", payment->tac[i]);
    printf("\n");
}

static enum outcome serve_passenger(void) {
    struct public_data card;
    int paid = 0;
    if (!psam_is_open) TRY(open_psam());
    TRY(open_purse(&card));
    struct payment *payment = payment_of(&card);
    if (payment && payment->doubted && difftime(time(NULL), payment->doubted) < DOUBT_SECONDS) {
        return decline("the card's last payment is in doubt"); /* so it is not charged twice for one ride */
    }
    if (payment && !payment->doubted) TRY(recover(payment, &paid));
    if (!paid) TRY(charge(&card, &payment));
    TRY(confirm(payment));
    print_approval(payment);
    payment->used = 0;
    return DONE;
}

int main(void) {
    for (;;) {
        board_await(CARD, 1);
        if (!board_reset(CARD)) continue;
        const enum outcome outcome = serve_passenger();
        if (outcome == DECLINED) printf("DECLINED %s\n", cause);
        if (outcome == LOST) printf("please tap again\n");
        fflush(stdout);
        if (outcome != LOST) board_await(CARD, 0);
    }
}
