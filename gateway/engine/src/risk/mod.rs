//! The limits, and the running sums that they are held against.
//!
//! The sums are a matrix, with a row for each instrument and a column for each *party*: the whole
//! gateway, each client and each account. An order reads and writes three cells of one row, however
//! many orders, instruments and clients there are. The matrix is never stored. It follows from the
//! [`State`], which keeps it up to date as an [`Observer`].

mod check;
mod ladder;
mod pace;
mod probe;
mod sums;
mod throttles;
mod window;

use postern_api::session::{ClientId, MAX_CLIENT, MILLISECOND, SessionId};
use postern_api::{Account, Cause, Name, Operator, Price, Side, Terms, Text};
use postern_journal::Scope;
use rustc_hash::FxHashMap;

use self::ladder::Ladder;
pub use self::probe::Probe;
pub use self::sums::Usage;
pub(crate) use self::throttles::{Throttles, Traffic};
use self::window::Window;
use crate::state::{Exposure, Observer};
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
    /// The account that its session's venue books an order to if that names none.
    own_account: Account,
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
struct ClientState {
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
    clients: Vec<ClientState>,
    /// Each client's column, or 0 if it has none.
    client_columns: Box<[u16; MAX_CLIENT as usize + 1]>,
    accounts: FxHashMap<Account, usize>,
    /// By client, as far as the last that has one.
    operators: Vec<Operator>,
    /// The legs of every spread, even one that only the journal has.
    spreads: FxHashMap<Name, Box<[Leg]>>,
    /// For each instrument that only the journal has, its session's own account.
    dropped: FxHashMap<Name, Account>,
    price_levels: Option<usize>,
    max_reference_age: u64,
    stale_reference: StaleReference,
    /// Something has happened that may have left an order to cancel.
    pub may_need_cancels: bool,
}

#[inline]
fn half(side: Side) -> usize {
    usize::from(side == Side::Sell)
}

impl Risk {
    /// Takes and touches all its memory. Its sums are zero until [`add_state`](Self::add_state).
    pub fn new(instruments: &[Instrument], rules: &Rules, own_accounts: &[Account]) -> Self {
        let party = |limits, label: String| Party {
            limits,
            open: 0,
            gross: 0,
            label: Text::new(label.as_bytes()),
        };
        let mut parties = vec![party(rules.limits, "the gateway".into())];
        let (mut client_columns, mut accounts) = (Box::new([0; _]), FxHashMap::default());
        for it in &rules.clients {
            client_columns[usize::from(it.id)] = parties.len() as u16;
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
        let row = |it: &Instrument| {
            let own_account = own_accounts.get(it.session).copied().unwrap_or_default();
            Row::new(it, own_account, &names, rules.price_levels.unwrap_or(0))
        };
        let mut rows: Vec<_> = instruments.iter().map(row).collect();
        Row::mark_shared(&mut rows);
        let spreads = instruments.iter().filter(|it| !it.legs.is_empty());
        Self {
            rows,
            spreads: spreads.map(|it| (it.name, it.legs.clone())).collect(),
            dropped: FxHashMap::default(),
            operators,
            clients: rules.clients.iter().map(ClientState::new).collect(),
            price_levels: rules.price_levels,
            max_reference_age: rules
                .max_reference_age_ms
                .map_or(u64::MAX, |ms| u64::from(ms) * MILLISECOND),
            stale_reference: rules.stale_reference,
            may_need_cancels: false,
            names,
            parties,
            cells,
            client_columns,
            accounts,
        }
    }

    /// Brings the sums from zero to those of `state`.
    pub fn add_state(&mut self, state: &State) {
        let controls = &state.controls;
        controls.references.iter().for_each(|(&name, price)| self.reference_set(name, price));
        // The whole is kept apart from its parts, which a journal of the first release lacks.
        for (name, position) in state.positions() {
            self.find(name).into_iter().for_each(|row| self.shift(row, GATEWAY, position, [0; 2]));
        }
        for (holder, &position) in &controls.holdings {
            let Some(row) = self.find(holder.instrument) else { continue };
            for column in self.columns(Some(row), holder.client, holder.account).skip(1) {
                self.shift(row, column, position, [0; 2]);
            }
        }
        for entry in state.orders() {
            self.moved(entry, Exposure::default(), Exposure::of(entry), 0);
        }
    }

    /// Takes instruments that only the journal has, each with its legs and its session's own account,
    /// so that their orders count against those.
    pub fn adopt<'a>(
        &mut self,
        dropped: impl Iterator<Item = (Name, &'a [Leg], Account)>,
        state: &State,
    ) {
        let dropped: Vec<_> = dropped.filter(|it| self.find(it.0).is_none()).collect();
        if dropped.is_empty() {
            return;
        }
        let orders = state.orders().iter();
        let orders: Vec<_> =
            orders.filter(|it| self.find(it.order.terms.instrument).is_none()).collect();
        orders.iter().for_each(|it| self.moved(it, Exposure::of(it), Exposure::default(), 0));
        for (name, legs, account) in dropped {
            self.spreads.extend((!legs.is_empty()).then(|| (name, legs.into())));
            self.dropped.insert(name, account);
        }
        orders.iter().for_each(|it| self.moved(it, Exposure::default(), Exposure::of(it), 0));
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
        self.spreads.get(&name).map_or(&[], |legs| legs)
    }

    /// What the configuration says of who is behind a client's requests.
    #[inline]
    pub fn operator(&self, client: ClientId) -> Operator {
        self.operators.get(usize::from(client)).copied().unwrap_or_default()
    }

    #[inline]
    fn client_column(&self, client: ClientId) -> usize {
        self.client_columns[usize::from(client & MAX_CLIENT)].into()
    }

    #[inline]
    fn client_state(&self, client: ClientId) -> Option<&ClientState> {
        self.clients.get(self.client_column(client).wrapping_sub(1))
    }

    #[inline]
    fn client_state_mut(&mut self, client: ClientId) -> Option<&mut ClientState> {
        let index = self.client_column(client).wrapping_sub(1);
        self.clients.get_mut(index)
    }

    pub fn rules_of(&self, client: ClientId) -> Option<&ClientRules> {
        self.client_state(client).map(|client_state| &client_state.rules)
    }

    /// The account of a client's order that names none.
    #[inline]
    pub fn usual_account(&self, client: ClientId) -> Account {
        self.rules_of(client).and_then(|rules| rules.accounts.first()).copied().unwrap_or_default()
    }

    /// Why a client may have no order on these terms, if a kill switch or a breaker says so.
    #[inline]
    pub fn halt(
        &self,
        state: &State,
        session: SessionId,
        client: ClientId,
        terms: &Terms,
    ) -> Option<Cause> {
        state.controls.halt(self.scopes(session, client, terms))
    }

    /// The kill switches that stop such an order. One on a leg stops its spreads too. An order that
    /// was rebuilt without its account is stopped by one on any of its client's accounts.
    #[inline]
    pub fn scopes(
        &self,
        session: SessionId,
        client: ClientId,
        terms: &Terms,
    ) -> impl Iterator<Item = Scope> {
        // Nothing is looked up unless they are asked for.
        std::iter::once(terms).flat_map(move |terms| {
            let account = self.account_of(self.find(terms.instrument), terms);
            let legs = self.legs(terms.instrument).iter().map(|leg| leg.instrument);
            let rules = self.rules_of(client).filter(|_| terms.account.is_empty());
            let possible = rules.into_iter().flat_map(|rules| &rules.accounts);
            [Scope::All, Scope::Session(session), Scope::Client(client), Scope::Account(account)]
                .into_iter()
                .chain(possible.copied().map(Scope::Account))
                .chain([terms.instrument].into_iter().chain(legs).map(Scope::Instrument))
        })
    }

    /// The account that the venue books an order to, given the one that it names, if any.
    #[inline]
    pub fn booked_account(&self, row: Option<usize>, named: Account) -> Account {
        row.filter(|_| named.is_empty()).map_or(named, |row| self.rows[row].own_account)
    }

    /// The same for an order whose instrument may have left the configuration.
    #[inline]
    fn account_of(&self, row: Option<usize>, terms: &Terms) -> Account {
        match row {
            None if terms.account.is_empty() => {
                self.dropped.get(&terms.instrument).copied().unwrap_or_default()
            }
            _ => self.booked_account(row, terms.account),
        }
    }

    /// The columns that an order counts in: the gateway's, then any of its client and its account.
    #[inline]
    fn columns(
        &self,
        row: Option<usize>,
        client: ClientId,
        named: Account,
    ) -> impl Iterator<Item = usize> + use<> {
        let account = self.booked_account(row, named);
        let account = if account.is_empty() { None } else { self.accounts.get(&account) };
        let (client, account) = (self.client_column(client), account.copied().unwrap_or(0));
        let columns = if client == 0 { [GATEWAY, account, 0] } else { [GATEWAY, client, account] };
        columns.into_iter().take(1 + usize::from(client != 0) + usize::from(account != 0))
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
    /// Finds the rows whose positions another session's orders can move.
    fn mark_shared(rows: &mut [Self]) {
        let mut legs = Vec::new();
        for (spread, row) in rows.iter().enumerate() {
            legs.extend(row.legs.iter().map(|&(leg, _)| (spread, leg)));
        }
        for &(spread, leg) in &legs {
            rows[leg].is_shared |= rows[spread].instrument.session != rows[leg].instrument.session;
        }
        for &(spread, leg) in &legs {
            rows[spread].is_shared |= rows[leg].is_shared;
        }
    }

    fn new(
        instrument: &Instrument,
        own_account: Account,
        rows: &FxHashMap<Name, u32>,
        price_levels: usize,
    ) -> Self {
        let leg = |leg: &Leg| Some((*rows.get(&leg.instrument)? as usize, leg.ratio.into()));
        let reference = instrument.reference_price;
        Self {
            instrument: instrument.clone(),
            legs: instrument.legs.iter().filter_map(leg).collect(),
            is_shared: false,
            own_account,
            open: 0,
            reference,
            quoted_at: 0,
            unit: reference.map_or(0, |price| instrument.unit(price)),
            ladders: [(); 2].map(|()| Ladder::new(price_levels)),
        }
    }
}

impl ClientState {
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
