//! What differs between the protocols: both sides' settings, and the faults that each can have.

use fastrand::Rng;
use postern_sim::{Fault, InstrumentConfig, Leg, b3_fix, ccg_binary, ccg_connect, twime};
use postern_venues::Protocol::{B3Fix, CcgBinary, CcgConnect, Ilink3, Twime};
use postern_venues::ilink3::Secret;
use postern_venues::{Listing, Settings};

use crate::Scenario;
use crate::cme::{KEY, SEGMENT};
use crate::scenario::{INSTRUMENTS, SESSION, SessionSpec, ticks};

const PASSWORD: &str = "First-1";

impl SessionSpec {
    /// TWIME and FIX allow no less than a second.
    pub fn keep_alive_ms(&self) -> u16 {
        match self.protocol {
            Ilink3 | CcgBinary => 200,
            Twime | CcgConnect | B3Fix => 1000,
        }
    }

    fn market(&self) -> Option<&'static str> {
        (!self.protocol.is_fix()).then_some("XPAR")
    }

    fn currency(&self) -> Option<&'static str> {
        (self.protocol == CcgBinary).then_some("EUR")
    }
}

impl Scenario {
    /// The gateway's settings, as yet without instruments.
    pub(crate) fn settings(&self, spec: SessionSpec) -> Settings {
        let (second, cancels) = (spec.is_second, self.cancel_on_disconnect);
        let pick = |choice, yes, no| if choice { yes } else { no };
        let (table, secret) = match spec.protocol {
            Ilink3 => (self.cme.member(second), Secret::spell(&KEY)),
            Twime => {
                let newer = pick(self.variant, "compliance_id = 'R'\nversion = 1", "");
                (format!("username = 'MD1'\naccount = '2'\n{newer}"), PASSWORD.into())
            }
            CcgBinary => {
                let unsent = pick(self.resend, "resend", "report");
                (format!("member = 'M'\ncapacity = 'house'\nunsent = '{unsent}'"), PASSWORD.into())
            }
            CcgConnect => {
                let own = format!("trader = 'T'\ncancel_on_disconnect = {cancels}");
                (self.fix(second, &own), PASSWORD.into())
            }
            B3Fix => {
                let cancel_on = pick(cancels, "disconnect", "never");
                let own = format!(
                    "firm = 'F'\ntrader = 'T'\nmarket_segment = '1'\ncancel_on = '{cancel_on}'"
                );
                (self.fix(second, &own), PASSWORD.into())
            }
        };
        let mut settings = Settings::parse(spec.protocol, &table).expect("they are valid");
        settings.set_secret(&secret).expect("it is valid");
        settings
    }

    /// The gateway's number for an instrument, and what it tells the session of it.
    pub(crate) fn listing(&self, spec: SessionSpec, index: usize) -> (i32, Listing) {
        if spec.protocol == Ilink3 {
            return (index as i32 + 1, self.cme.listing());
        }
        let listing = Listing {
            symbol: INSTRUMENTS[index].0.parse().expect("it fits"),
            market: spec.market().and_then(|text| text.parse().ok()).unwrap_or_default(),
            currency: spec.currency().and_then(|text| text.parse().ok()).unwrap_or_default(),
            ..Listing::default()
        };
        (listing.id(), listing)
    }

    /// A FIX session's settings, around its venue's `own`. The variant asks in small chunks.
    fn fix(&self, copy: bool, own: &str) -> String {
        let (sender, chunk) = (sender(copy), if self.variant { 7 } else { 2500 });
        let of = if copy { format!("drop_copy_of = '{SESSION}'") } else { String::new() };
        format!(
            "sender_comp_id = '{sender}'\ntarget_comp_id = 'X'\nresend_chunk = {chunk}\n{of}\n{own}"
        )
    }

    /// The exchange's settings.
    pub(crate) fn acceptor(&self, spec: SessionSpec) -> postern_sim::Protocol {
        let second = spec.is_second;
        let drop_copy_of = second.then(|| SESSION.into());
        match spec.protocol {
            Ilink3 => {
                postern_sim::Protocol::Ilink3(self.cme.exchange(second, spec.keep_alive_ms()))
            }
            Twime => {
                let mut it = twime::Settings::new("MD1", PASSWORD);
                if self.variant {
                    it.first_seq_no = 1;
                    it.compliance_id = true;
                    it.version = 1;
                }
                postern_sim::Protocol::Twime(it)
            }
            CcgBinary => {
                let mut it = ccg_binary::Settings::new(PASSWORD, ["M"]);
                it.heartbeat_ms = 150;
                it.silence_ms = Some(spec.keep_alive_ms().into());
                if self.variant {
                    it.reject_type = ccg_binary::RejectType::L;
                    it.ioc_remainder = ccg_binary::IocRemainder::Reject;
                    it.kill_names = ccg_binary::KillNames::Order;
                }
                postern_sim::Protocol::CcgBinary(it)
            }
            CcgConnect => {
                let mut it = ccg_connect::Settings::new(sender(second), "X", PASSWORD);
                it.drop_copy_of = drop_copy_of;
                it.silent_cancels = self.variant;
                postern_sim::Protocol::CcgConnect(it)
            }
            B3Fix => {
                let mut it = b3_fix::Settings::new(sender(second), "X", PASSWORD);
                it.drop_copy_of = drop_copy_of;
                it.resend_limit = if self.resend { 5 } else { 10_000 };
                postern_sim::Protocol::B3Fix(it)
            }
        }
    }

    /// The exchange's instruments.
    pub(crate) fn listed(&self) -> Vec<InstrumentConfig> {
        let leg = |&(name, ratio): &(&str, i32)| Leg { instrument: name.into(), ratio };
        let instrument = |spec: SessionSpec, index: usize| {
            let (name, reference) = INSTRUMENTS[index];
            let price = |count| match spec.protocol {
                Ilink3 => self.cme.wire_price(ticks(count)),
                Twime | CcgBinary | CcgConnect | B3Fix => ticks(count),
            };
            InstrumentConfig {
                liquidity: true,
                symbol: Some(name.into()),
                market: spec.market().map(Into::into),
                market_segment: Some(SEGMENT),
                engine: Some(name.into()),
                currency: spec.currency().map(Into::into),
                legs: self.legs(name).iter().map(leg).collect(),
                ..InstrumentConfig::new(name, index as i32 + 1, price(1), price(reference))
            }
        };
        let entries = self.sessions().filter(|spec| !spec.is_second);
        entries.flat_map(|spec| spec.instruments().map(move |it| instrument(spec, it))).collect()
    }

    /// A fault that the gateway must get over without an operator.
    pub(crate) fn transient_fault(&self, spec: SessionSpec, rng: &mut Rng) -> Fault {
        let (refusals, endings): (&[u16], &[u16]) = match spec.protocol {
            Ilink3 => (&[1, 3, 15], &[0, 9, 20, 23]),
            Twime => (&[], &[0, 1, 5, 10, 12]),
            CcgBinary => (&[1], &[0]),
            CcgConnect | B3Fix => (&[0], &[0]),
        };
        let mut code = |codes: &[u16]| rng.choice(codes).copied();
        let (refusal, ending) = (code(refusals), code(endings).unwrap_or(0));
        match (rng.u8(..10), refusal) {
            (0, Some(code)) => Fault::RejectLogons { code, count: rng.u32(1..3) },
            (1, _) => Fault::Terminate { code: ending },
            (2, _) => Fault::SendLapsed,
            (3, _) => Fault::PendingFirst(true),
            (9, _) => Fault::RepeatTrade,
            (8, _) => Fault::RefuseMassRequests(true),
            (4, _) if self.loses_history => Fault::ForgetHistory,
            (5, _) if spec.protocol.is_fix() => Fault::Outage { ms: rng.u64(..300) },
            (5 | 6, _) if spec.protocol == CcgBinary || spec.protocol.is_fix() => {
                Fault::Repeat { count: rng.u32(1..30) }
            }
            _ => Fault::RejectNext { code: 8, text: "no".into(), consumed: rng.bool() },
        }
    }
}

fn sender(copy: bool) -> &'static str {
    if copy { "COPY" } else { "ENTRY" }
}
