//! Which definitions the user asks for.

use super::definition::Definition;

#[derive(clap::Args, Clone, Default)]
pub struct Filter {
    /// Only this product (tag 6937), such as ES. May be repeated
    #[arg(long = "product", value_name = "CODE", value_delimiter = ',')]
    products: Vec<String>,
    /// Only this market segment (tag 1300), such as 64. May be repeated
    #[arg(long = "segment", value_name = "ID", value_delimiter = ',')]
    segments: Vec<u8>,
}

impl Filter {
    pub fn selects(&self, definition: &Definition) -> bool {
        let has_product = self.products.iter().any(|product| is_product(definition, product));
        let has_segment = definition.market_segment.is_some_and(|id| self.segments.contains(&id));
        (has_product || self.products.is_empty()) && (has_segment || self.segments.is_empty())
    }

    /// Forgets the values that `definition` has, so as to leave those that the file lacks.
    pub fn remove_matches(&mut self, definition: &Definition) {
        self.products.retain(|product| !is_product(definition, product));
        self.segments.retain(|&segment| definition.market_segment != Some(segment));
    }

    /// Each value, as it is given on the command line.
    pub fn arguments(&self) -> impl Iterator<Item = String> {
        let products = self.products.iter().map(|product| format!("--product {product}"));
        products.chain(self.segments.iter().map(|segment| format!("--segment {segment}")))
    }
}

fn is_product(definition: &Definition, product: &str) -> bool {
    definition.asset.is_some_and(|asset| asset.eq_ignore_ascii_case(product.as_bytes()))
}
