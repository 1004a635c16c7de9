use varco_gateway::{dictionary_xml, transport_dictionary_xml};

use crate::output::{self, Failure, Outcome};

/// Print Varco's FIX dialect as a QuickFIX-format XML dictionary
#[derive(clap::Args)]
pub(crate) struct Args {
    /// 4.2, 4.4 or 5.0SP2; or FIXT.1.1 for the transport dictionary that goes with 5.0SP2
    #[arg(value_name = "VERSION")]
    fix: String,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        if self.fix.eq_ignore_ascii_case("FIXT.1.1") {
            return output::line(transport_dictionary_xml());
        }
        output::line(dictionary_xml(self.fix.parse().map_err(Failure::usage)?))
    }
}
