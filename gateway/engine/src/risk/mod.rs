//! The limits, and the running sums that they are held against.
//!
//! The sums are a matrix, with a row for each instrument and a column for each *party*: the whole
//! gateway, each client and each account. An order reads and writes three cells of one row, however
//! many orders, instruments and clients there are. The matrix is never stored. It follows from the
//! [`State`], which keeps it up to date as a [`Watch`].

mod check;
mod ladder;
mod pace;
mod probe;
mod sums;
mod window;

use postern_api::session::{ClientId, MAX_CLIENT, MILLISECOND};
use postern_api::{Account, Name, Operator, Price, Side, Text};
use rustc_hash::FxHashMap;

use self::ladder::Ladder;
pub use self::probe::Probe;
pub use self::sums::Usage;
pub(crate) use self::window::Window;
use crate::state::{Stake, Watch};
use crate::{ClientRules, Instrument, Leg, Limits, Rules, StaleReference, State};

/// The column of the whole gateway. Its cells are also the instruments' own.
const GATEWAY: usize = 0;

/// One party's dealings in one instrument.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
struct Cell {
    position: i64,
    /// What may yet be bought, and sold.
    working: [u64; 2],
    /// A client's last run of identical orders, on each side.
    streaks: [pace::Streak; 2],
    restricted: bool,
}

#[derive(Debug)]
struct Row {
    instrument: Instrument,
    open: u64,
    reference: Option<Price>,
    /// When a client set that, since 1970; or 0 if it is the configuration's.
    quoted_at: u64,
    /// What a contract is worth at that price, in billionths.
    unit: u64,
    ladders: [Ladder; 2],
    /// The rows of its legs, with their ratios.
    legs: Box<[(usize, i64)]>,
    /// Another session's orders can move its position, or that of one of its legs.
    is_shared: bool,
}

#[derive(Debug)]
struct Party {
    limits: Limits,
    open: u64,
    /// In billionths.
    gross: u128,
    /// What a refusal calls it.
    label: Text,
}

/// A client. Its column is one more than its index.
#[derive(Debug)]
struct Member {
    rules: ClientRules,
    orders: Window,
    cancels: Window,
    executions: Window,
}

#[derive(Debug)]
pub(crate) struct Risk {
    names: FxHashMap<Name, u32>,
    rows: Vec<Row>,
    parties: Vec<Party>,
    cells: Vec<Cell>,
    members: Vec<Member>,
    /// Each client's column, or 0 if it has none.
    seats: Box<[u16; MAX_CLIENT as usize + 1]>,
    accounts: FxHashMap<Account, usize>,
    /// By client, as far as the last that has one.
    operators: Vec<Operator>,
    /// Whether any instrument has legs.
    has_spreads: bool,
    price_levels: Option<usize>,
    max_reference_age: u64,
    stale_reference: StaleReference,
    /// Something has happened that may have left an order to cancel.
    pub stirred: bool,
}

#[inline]
fn half(side: Side) -> usize {
    usize::from(side == Side::Sell)
}

impl Risk {
    /// Takes and touches all its memory. Its sums are zero until [`tally`](Self::tally).
    pub fn new(instruments: &[Instrument], rules: &Rules) -> Self {
        let party = |limits, label: String| Party {
            limits,
            open: 0,
            gross: 0,
            label: Text::new(label.as_bytes()),
        };
        let mut parties = vec![party(rules.limits, "the gateway".into())];
        let (mut seats, mut accounts) = (Box::new([0; _]), FxHashMap::default());
        for it in &rules.clients {
            seats[usize::from(it.id)] = parties.len() as u16;
            parties.push(party(it.limits.unwrap_or_default(), format!("client {}", it.name)));
        }
        for it in &rules.accounts {
            accounts.insert(it.name, parties.len());
            parties.push(party(it.limits, format!("account {}", it.name)));
        }
        let names: FxHashMap<_, _> = instruments.iter().map(|it| it.name).zip(0..).collect();
        let mut cells = vec![Cell::default(); instruments.len() * parties.len()];
        let lists = std::iter::once(&rules.restricted)
            .chain(rules.clients.iter().map(|it| &it.restricted))
            .chain(rules.accounts.iter().map(|it| &it.restricted));
        for (column, list) in lists.enumerate() {
            for &row in list.iter().filter_map(|name| names.get(name)) {
                cells[row as usize * parties.len() + column].restricted = true;
            }
        }
        let mut operators = Vec::new();
        for &(client, operator) in &rules.operators {
            operators.resize(operators.len().max(usize::from(client) + 1), Operator::default());
            operators[usize::from(client)] = operator;
        }
        Self {
            rows: Row::all(instruments, &names, rules.price_levels),
            has_spreads: instruments.iter().any(|it| !it.legs.is_empty()),
            operators,
            members: rules.clients.iter().map(Member::new).collect(),
            price_levels: rules.price_levels,
            max_reference_age: rules
                .max_reference_age_ms
                .map_or(u64::MAX, |ms| u64::from(ms) * MILLISECOND),
            stale_reference: rules.stale_reference,
            stirred: false,
            names,
            parties,
            cells,
            seats,
            accounts,
        }
    }

    /// Brings the sums from zero to those of `state`.
    pub fn tally(&mut self, state: &State) {
        let controls = &state.controls;
        controls.quotes.iter().for_each(|(&name, quote)| self.quoted(name, quote));
        // The whole is kept apart from its parts, which a journal of the first release lacks.
        for (name, position) in state.positions() {
            self.find(name).into_iter().for_each(|row| self.shift(row, GATEWAY, position, [0; 2]));
        }
        for (holder, &position) in &controls.holdings {
            let Some(row) = self.find(holder.instrument) else { continue };
            for column in self.columns(holder.client, holder.account).skip(1) {
                self.shift(row, column, position, [0; 2]);
            }
        }
        for entry in state.orders() {
            self.moved(entry, [Stake::default(), Stake::of(entry)], 0);
        }
    }

    /// The row of the instrument with this name.
    #[inline]
    pub fn find(&self, name: Name) -> Option<usize> {
        self.names.get(&name).map(|&row| row as usize)
    }

    #[inline]
    pub fn instrument(&self, row: usize) -> &Instrument {
        &self.rows[row].instrument
    }

    /// The legs of the instrument with this name, if it is a spread.
    #[inline]
    pub fn legs(&self, name: Name) -> &[Leg] {
        let row = self.has_spreads.then(|| self.find(name)).flatten();
        row.map_or(&[], |row| &self.instrument(row).legs)
    }

    /// What the configuration says of who is behind a client's requests.
    #[inline]
    pub fn operator(&self, client: ClientId) -> Operator {
        self.operators.get(usize::from(client)).copied().unwrap_or_default()
    }

    #[inline]
    fn seat(&self, client: ClientId) -> usize {
        self.seats[usize::from(client & MAX_CLIENT)].into()
    }

    #[inline]
    fn member(&self, client: ClientId) -> Option<&Member> {
        self.members.get(self.seat(client).wrapping_sub(1))
    }

    #[inline]
    fn member_mut(&mut self, client: ClientId) -> Option<&mut Member> {
        let index = self.seat(client).wrapping_sub(1);
        self.members.get_mut(index)
    }

    pub fn rules_of(&self, client: ClientId) -> Option<&ClientRules> {
        self.member(client).map(|member| &member.rules)
    }

    /// The account of a client's order that names none.
    #[inline]
    pub fn usual_account(&self, client: ClientId) -> Account {
        self.rules_of(client).and_then(|rules| rules.accounts.first()).copied().unwrap_or_default()
    }

    /// The columns that an order counts in: the gateway's, then any of its client and its account.
    #[inline]
    fn columns(&self, client: ClientId, account: Account) -> impl Iterator<Item = usize> + use<> {
        let account = if account.is_empty() { None } else { self.accounts.get(&account) };
        let (seat, account) = (self.seat(client), account.copied().unwrap_or(0));
        let columns = if seat == 0 { [GATEWAY, account, 0] } else { [GATEWAY, seat, account] };
        columns.into_iter().take(1 + usize::from(seat != 0) + usize::from(account != 0))
    }

    #[inline]
    fn cell(&self, row: usize, column: usize) -> &Cell {
        &self.cells[row * self.parties.len() + column]
    }

    #[inline]
    fn cell_mut(&mut self, row: usize, column: usize) -> &mut Cell {
        &mut self.cells[row * self.parties.len() + column]
    }
}

impl Row {
    fn all(
        instruments: &[Instrument],
        names: &FxHashMap<Name, u32>,
        price_levels: Option<usize>,
    ) -> Vec<Self> {
        let mut rows: Vec<_> =
            instruments.iter().map(|it| Self::new(it, names, price_levels)).collect();
        let legs = rows
            .iter()
            .enumerate()
            .flat_map(|(spread, row)| row.legs.iter().map(move |leg| (spread, leg.0)));
        let legs: Vec<_> = legs.collect();
        for &(spread, leg) in &legs {
            rows[leg].is_shared |= instruments[spread].session != instruments[leg].session;
        }
        for &(spread, leg) in &legs {
            rows[spread].is_shared |= rows[leg].is_shared;
        }
        rows
    }

    fn new(
        instrument: &Instrument,
        rows: &FxHashMap<Name, u32>,
        price_levels: Option<usize>,
    ) -> Self {
        let leg = |leg: &Leg| Some((*rows.get(&leg.instrument)? as usize, leg.ratio.into()));
        let reference = instrument.reference_price;
        Self {
            instrument: instrument.clone(),
            legs: instrument.legs.iter().filter_map(leg).collect(),
            is_shared: false,
            open: 0,
            reference,
            quoted_at: 0,
            unit: reference.map_or(0, |price| instrument.worth(price).unwrap_or(u64::MAX)),
            ladders: [(); 2].map(|()| Ladder::new(price_levels.unwrap_or(0))),
        }
    }
}

impl Member {
    fn new(rules: &ClientRules) -> Self {
        let (fills, span_ms) = rules.max_executions.unzip();
        Self {
            orders: Window::new(rules.max_orders_per_second, 1000),
            cancels: Window::new(rules.max_cancels_per_second, 1000),
            executions: Window::new(fills, span_ms.unwrap_or(0)),
            rules: rules.clone(),
        }
    }
}
