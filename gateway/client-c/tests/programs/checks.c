// Makes every request, and meets every kind of refusal and error. It takes a socket and IP:PORT.

#include <stdbool.h>

#include "support.h"

#define FAILS(call, code, words) CHECK((call) == (code) && strstr(postern_last_error(), words))
#define REFUSES(call, words) FAILS(call, POSTERN_ERROR_ARGUMENT, words)

static void prices_and_words(void) {
    int64_t price;
    char text[POSTERN_PRICE_MAX];
    CHECK(strcmp(postern_last_error(), "") == 0);
    CHECK(postern_price_parse("-0.005", &price) == 0 && price == -5000000);
    REFUSES(postern_price_parse("0.0000000001", &price), "9 decimal places");
    REFUSES(postern_price_parse(NULL, &price), "decimal is null");
    REFUSES(postern_price_parse("1", NULL), "price is null");
    CHECK(postern_price_format(INT64_MIN, text, sizeof text) == 21);
    CHECK(postern_price_format(CENTS(2010), text, 6) == 5 && strcmp(text, "20.10") == 0);
    REFUSES(postern_price_format(CENTS(2010), text, 5), "the text needs 6");
    REFUSES(postern_price_format(0, NULL, 5), "buffer is null");
    CHECK(strcmp(postern_cause_name(POSTERN_CAUSE_OFF_TICK), "off-tick") == 0);
    CHECK(strcmp(postern_kind_name(256 + POSTERN_KIND_FILL), "") == 0);
}

static void bad_options(postern_options local, postern_options tcp) {
    postern_client *client;
    postern_options it;
    const char *nowhere = "nowhere";
#define WITH(options, change) (it = options, it.change, postern_connect(&it, &client))
    REFUSES(postern_connect(NULL, &client), "postern_options is null");
    CHECK(client == NULL);
    REFUSES(postern_connect(&local, NULL), "client is null");
    REFUSES(WITH(local, size = 0), "postern_options_init");
    REFUSES(WITH(local, name = NULL), "name is null");
    REFUSES(WITH(local, name = "strat\xe9gie"), "printable ASCII");
    REFUSES(WITH(local, socket_count = 0), "at least one");
    REFUSES(WITH(local, sockets = NULL), "sockets is null");
    REFUSES(WITH(local, flags = 2), "flags cannot be 2");
    REFUSES(WITH(local, cursor = "{}"), "cursor: missing field");
    REFUSES(WITH(tcp, key = NULL), "key is null");
    REFUSES(WITH(tcp, tcp = &nowhere), "IP:PORT");
    FAILS(WITH(tcp, key = "another"), POSTERN_ERROR_DENIED, "has that key");
    FAILS(WITH(local, name = "nobody"), POSTERN_ERROR_DENIED, "no client is named");
    local.timeout_ms = 20;
    FAILS(WITH(local, sockets = &nowhere), POSTERN_ERROR_UNREACHABLE, "nowhere: ");
#undef WITH
}

static void bad_arguments(postern_client *client) {
    postern_terms it, good = order(POSTERN_SIDE_BUY, 1995);
    postern_report report = postern_report_init();
    char small[8];
#define WITH(change) (it = good, it.change, postern_send(client, &it, NULL))
    REFUSES(WITH(size = 8), "postern_terms_init");
    REFUSES(WITH(side = 0), "side cannot be 0");
    REFUSES(WITH(side = 257), "side cannot be 257");
    REFUSES(WITH(tif = 2), "tif cannot be 2");
    REFUSES(WITH(order_type = 9), "order_type cannot be 9");
    REFUSES(WITH(expiry = 20270229), "expiry cannot be 20270229");
    REFUSES(WITH(min_qty = UINT64_C(1) << 32), "min_qty cannot be 4294967296");
    REFUSES(WITH(instrument = NULL), "instrument is null");
    REFUSES(WITH(instrument = "D\xc3\x89MO"), "printable ASCII");
    REFUSES(WITH(instrument = "1234567890123456789012345"), "1 to 24");
    REFUSES(WITH(account = "1234567890123"), "1 to 12");
#undef WITH
    REFUSES(postern_send(NULL, &good, NULL), "client is null");
    REFUSES(postern_send(client, NULL, NULL), "postern_terms is null");
    REFUSES(postern_send_as(client, 0, &good), "cannot be an order's id");
    REFUSES(postern_cancel(client, UINT64_MAX, NULL), "cannot be an order's id");
    REFUSES(postern_cancel_all(client, "", NULL), "is not a name");
    REFUSES(postern_set_reference(client, NULL, 0, NULL), "instrument is null");
    REFUSES(postern_poll(NULL, &report), "client is null");
    REFUSES(postern_wait(client, 1, NULL), "postern_report is null");
    REFUSES(postern_cursor(client, small, sizeof small), "the buffer has 8 bytes");
    CHECK(postern_unanswered(client) == 0 && postern_wait(client, 1, &report) == 0);
    postern_close(NULL);
}

// The answer to `request`, which must be of `kind`.
static postern_report answer(postern_client *client, uint64_t request, uint32_t kind) {
    postern_report report = next(client);
    while (report.request != request || report.kind == POSTERN_KIND_CHANGE_PENDING)
        report = next(client);
    CHECK(report.kind == kind);
    return report;
}

static bool says(postern_report report, uint32_t cause, const char *words) {
    char sentence[POSTERN_REASON_MAX];
    OK(postern_reason_text(&report, sentence, sizeof sentence));
    return report.cause == cause && strstr(sentence, words);
}

static void requests(postern_client *client) {
    uint64_t id, qty = 60;
    int64_t price = CENTS(2070);
    postern_terms terms = order(POSTERN_SIDE_BUY, 2060);
    terms.order_type = POSTERN_TYPE_STOP_LIMIT, terms.stop = CENTS(2050), terms.display = 20;
    terms.tif = POSTERN_TIF_GTD, terms.expiry = 20990102, terms.account = "TWELVE CHARS";
    OK(postern_send_as(client, 100, &terms));
    answer(client, 100, POSTERN_KIND_ACCEPTED);
    OK(postern_send_as(client, 100, &terms));
    CHECK(answer(client, 100, POSTERN_KIND_STATUS).state == POSTERN_STATE_OPEN);
    OK(postern_replace(client, 100, &qty, NULL, &id));
    CHECK(answer(client, id, POSTERN_KIND_REPLACED).price == terms.price);
    OK(postern_replace(client, 100, NULL, &price, &id));
    CHECK(answer(client, id, POSTERN_KIND_REPLACED).qty == 60);
    OK(postern_cancel(client, 100, &id));
    answer(client, id, POSTERN_KIND_CANCELLED);
    OK(postern_cancel(client, 99, &id));
    CHECK(answer(client, id, POSTERN_KIND_CHANGE_REJECTED).cause == POSTERN_CAUSE_UNKNOWN_ORDER);

    terms = order(POSTERN_SIDE_BUY, 1900);
    OK(postern_send(client, &terms, &id));
    CHECK(id == 101 && strcmp(answer(client, id, POSTERN_KIND_ACCEPTED).account, "FIRST") == 0);
    OK(postern_cancel_all(client, "OTHER", &id));
    postern_report report = answer(client, id, POSTERN_KIND_CHANGE_REJECTED);
    CHECK(report.cause == POSTERN_CAUSE_UNKNOWN_INSTRUMENT);
    OK(postern_cancel_all(client, NULL, &id));
    report = next(client);
    while (report.kind == POSTERN_KIND_CHANGE_PENDING) report = next(client);
    CHECK(report.order == 101 && report.motive == POSTERN_CAUSE_MASS_CANCEL);
    answer(client, id, POSTERN_KIND_DONE);

    OK(postern_set_reference(client, "DEMO", CENTS(2150), &id));
    answer(client, id, POSTERN_KIND_DONE);
    OK(postern_send(client, &terms, &id));
    report = answer(client, id, POSTERN_KIND_REJECTED);
    CHECK(says(report, POSTERN_CAUSE_PRICE_DISTANCE, "2.50 from the reference"));
}

// The gateway refuses a minimum on a day order, which shows that it has had it.
static void minimum_quantity(postern_client *client) {
    uint64_t id;
    postern_terms terms = order(POSTERN_SIDE_BUY, 2100);
    terms.min_qty = 7;
    OK(postern_send(client, &terms, &id));
    postern_report report = answer(client, id, POSTERN_KIND_REJECTED);
    CHECK(says(report, POSTERN_CAUSE_BAD_TERMS, "minimum quantity") && report.min_qty == 7);
}

// As a program that was built against the first release would. What follows its structures is
// neither read nor written.
static void shorter_structures(postern_client *client) {
    postern_terms terms = order(POSTERN_SIDE_BUY, 9900);
    postern_report report = postern_report_init();
    terms.size = 64;
    terms.min_qty = UINT64_MAX;
    report.size = 336;
    report.min_qty = UINT64_MAX;
    OK(postern_send(client, &terms, NULL));
    CHECK(postern_wait(client, 30000, &report) == 1);
    CHECK(says(report, POSTERN_CAUSE_PRICE_DISTANCE, "from the reference"));
    CHECK(report.size == 336 && report.min_qty == UINT64_MAX);
}

// As a program that was built against a later release would.
static void longer_structures(postern_client *client) {
    struct { postern_terms known; uint64_t newer; } terms = {order(POSTERN_SIDE_BUY, 9900), 1};
    struct { postern_report known; uint64_t newer; } report = {postern_report_init(), 1};
    terms.known.size = sizeof terms, report.known.size = sizeof report;
    REFUSES(postern_send(client, &terms.known, NULL), "newer than this library");
    terms.newer = 0;
    OK(postern_send(client, &terms.known, NULL));
    CHECK(postern_wait(client, 30000, &report.known) == 1);
    CHECK(report.known.kind == POSTERN_KIND_REJECTED);
    CHECK(report.known.size == sizeof report && report.newer == 0);
}

// Nothing leaves a client that has yet to poll, so its queue can be filled.
static void back_pressure(postern_client *client) {
    postern_terms terms = order(POSTERN_SIDE_BUY, 9900);
    for (int count = 0; count < 65536; count++) OK(postern_send(client, &terms, NULL));
    FAILS(postern_send(client, &terms, NULL), POSTERN_ERROR_BUSY, "too many requests");
    CHECK(postern_unanswered(client) == 65536 && postern_is_attached(client) == 0);
}

int main(int argc, char **argv) {
    CHECK(argc == 3);
    postern_options local = options_for(argv + 1, 1), tcp = options_for(argv + 2, 1);
    prices_and_words();
    bad_options(local, tcp);
    postern_client *client = attach(local);
    bad_arguments(client);
    requests(client);
    minimum_quantity(client);
    shorter_structures(client);
    longer_structures(client);
    postern_close(client);
    client = attach(tcp);
    back_pressure(client);
    postern_close(client);
    return 0;
}
