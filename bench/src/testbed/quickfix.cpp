// Sends an order through QuickFIX whenever a counter in shared memory rises, and counts the answers
// in another. It is given every advantage but the loss of its file store: one pinned, spinning
// thread, no log, no dictionary, no validation, and one message that is built once.

#include <fcntl.h>
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketInitiator.h>
#include <sched.h>
#include <sys/mman.h>

#include <atomic>
#include <cstdint>
#include <sstream>
#include <stdexcept>

namespace {

namespace tag = FIX::FIELD;
using Counter = std::atomic<std::uint64_t>;

// The word that a ring keeps its producer's sign of life in.
Counter& beat(const char* path) {
    void* ring = mmap(nullptr, 512, PROT_READ | PROT_WRITE, MAP_SHARED, open(path, O_RDWR), 0);
    if (ring == MAP_FAILED) throw std::runtime_error("cannot map a ring");
    return *reinterpret_cast<Counter*>(static_cast<char*>(ring) + 256);
}

struct Client : FIX::NullApplication {
    Counter& shown;
    std::uint64_t heard = 0;

    explicit Client(Counter& shown) : shown(shown) {}
    void count() { shown.store(++heard, std::memory_order_release); }
    void onLogon(const FIX::SessionID&) override { count(); }
    void fromApp(const FIX::Message&, const FIX::SessionID&) noexcept override { count(); }
};

FIX::SessionSettings settings(const std::string& port, const std::string& store) {
    std::istringstream text(
        "[DEFAULT]\nConnectionType=initiator\nReconnectInterval=1\nHeartBtInt=600\n"
        "StartTime=00:00:00\nEndTime=00:00:00\nSocketNodelay=Y\nUseDataDictionary=N\n"
        "CheckLatency=N\nCheckCompID=N\nValidateLengthAndChecksum=N\nSocketConnectHost=127.0.0.1\n"
        "SocketConnectPort=" + port + "\nFileStorePath=" + store +
        "\n[SESSION]\nBeginString=FIX.4.4\nSenderCompID=B3-FIX\nTargetCompID=B3\n");
    return FIX::SessionSettings(text);
}

}  // namespace

// PORT CORE STORE REQUESTS REPORTS
int main(int count, char** arguments) {
    if (count != 6) return 2;
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(std::stoi(arguments[2]), &cores);
    if (sched_setaffinity(0, sizeof cores, &cores)) throw std::runtime_error("cannot pin");

    const Counter& asked = beat(arguments[4]);
    Client client(beat(arguments[5]));
    const FIX::SessionSettings configured = settings(arguments[1], arguments[3]);
    FIX::FileStoreFactory store(configured);
    FIX::SocketInitiator initiator(client, store, configured);
    FIX::Session& session = *FIX::Session::lookupSession(*configured.getSessions().begin());

    FIX::Message order;
    order.getHeader().setField(tag::MsgType, "D");
    order.setField(tag::Symbol, "DEMO");
    order.setField(tag::OrdType, "2");
    order.setField(tag::TimeInForce, "0");
    for (std::uint64_t sent = 0;;) {
        for (int burst = 0; burst < 16 && sent < asked.load(std::memory_order_acquire); ++burst) {
            order.setField(tag::ClOrdID, std::to_string(++sent));
            order.setField(tag::Side, sent % 2 ? "1" : "2");
            order.setField(FIX::OrderQty(1 + sent % 97));
            order.setField(FIX::Price(19.5 + sent % 50 * 0.01));
            order.setField(FIX::TransactTime());
            session.send(order);
        }
        // While nothing is owed, a system call here could only delay the next order.
        if (client.heard <= sent) initiator.poll();
    }
}
