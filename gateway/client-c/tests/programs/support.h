// What the test programs share. They run in the set-up's directory.

#include <inttypes.h>
#include <postern.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) >= 0)
#define CENTS(count) ((count) * (POSTERN_PRICE_SCALE / INT64_C(100)))

static inline void check(int holds, const char *what, int line) {
    if (holds) return;
    fprintf(stderr, "line %d: %s; the last error is: %s\n", line, what, postern_last_error());
    exit(1);
}

// A file's first line, or null if there is no such file.
static inline const char *read_line(const char *path, char *buffer, int capacity) {
    FILE *file = fopen(path, "r");
    if (!file) return NULL;
    const char *line = fgets(buffer, capacity, file);
    fclose(file);
    return line;
}

// The addresses are either all paths or all IP:PORT.
static inline postern_options options_for(char **addresses, int count) {
    static char key[128];
    postern_options options = postern_options_init();
    options.name = "strategy";
    options.timeout_ms = 30000;
    options.key = read_line("key", key, sizeof key);
    options.sockets = options.tcp = (const char *const *)addresses;
    *(addresses[0][0] == '/' ? &options.socket_count : &options.tcp_count) = (size_t)count;
    return options;
}

static inline postern_client *attach(postern_options options) {
    postern_client *client;
    OK(postern_connect(&options, &client));
    return client;
}

// It fills at once if it reaches past 20.00, and otherwise rests.
static inline postern_terms order(uint32_t side, int64_t cents) {
    postern_terms terms = postern_terms_init();
    terms.instrument = "DEMO";
    terms.side = side;
    terms.qty = 30;
    terms.price = CENTS(cents);
    return terms;
}

static inline postern_report next(postern_client *client) {
    postern_report report = postern_report_init();
    CHECK(postern_wait(client, 30000, &report) == 1);
    return report;
}
