//! A QIF 3.0 Results document with one characteristic: the surface profile.

use crate::Report;
use omm_schemas::Verdict;
use quick_xml::{
    Writer,
    events::{BytesDecl, BytesText, Event},
};
use std::io::{self, Write};

struct Element {
    name: &'static str,
    attributes: Vec<(&'static str, String)>,
    text: String,
    children: Vec<Element>,
}

fn parent(name: &'static str, children: impl IntoIterator<Item = Element>) -> Element {
    Element { name, attributes: Vec::new(), text: String::new(), children: children.into_iter().collect() }
}

fn leaf(name: &'static str, text: impl ToString) -> Element {
    Element { text: text.to_string(), ..parent(name, []) }
}

/// QIF's lists state their length.
fn list(name: &'static str, children: impl IntoIterator<Item = Element>) -> Element {
    let list = parent(name, children);
    let count = list.children.len();
    list.with("n", count)
}

impl Element {
    fn with(mut self, attribute: &'static str, value: impl ToString) -> Self {
        self.attributes.push((attribute, value.to_string()));
        self
    }

    fn write<W: Write>(&self, writer: &mut Writer<W>) -> io::Result<()> {
        // XML has no way to write most control characters.
        let allowed = |text: &str| text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        let start = self.attributes.iter().fold(writer.create_element(self.name), |start, (name, value)| {
            start.with_attribute((*name, allowed(value).as_str()))
        });
        if self.children.is_empty() {
            start.write_text_content(BytesText::new(&allowed(&self.text))).map(drop)
        } else {
            start.write_inner_content(|writer| self.children.iter().try_for_each(|child| child.write(writer))).map(drop)
        }
    }
}

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let tolerance_mm = report.tolerance_mm.ok_or_else(|| io::Error::other("a QIF profile needs a tolerance"))?;
    let (characteristic, inspection) = match report.verdict {
        Some(Verdict::Good) => ("PASS", "PASS"),
        Some(Verdict::Excess | Verdict::Undercut | Verdict::Bad) => ("FAIL", "FAIL"),
        Some(Verdict::Undecided) | None => ("INDETERMINATE", "UNKNOWN"),
    };
    let length = |name, mm: f64| leaf(name, format!("{mm:.6}"));
    let status = |name| parent(name, [leaf("InspectionStatusEnum", inspection)]);
    let remarks = report
        .notes
        .iter()
        .map(|note| ("Note", note.clone()))
        .chain(report.simulated.then(|| ("Simulated", "true".into())));
    let trace = report
        .trace
        .iter()
        .cloned()
        .chain(remarks)
        .map(|(name, value)| leaf("AttributeStr", "").with("name", name).with("value", value));
    // After a minimum-zone fit the deviations belong to another pose than the value does.
    let worst = (2.0 * report.statistics.largest_mm().abs() == report.profile_mm).then(|| {
        [
            length("WorstPositiveDeviation", report.statistics.max_mm),
            length("WorstNegativeDeviation", report.statistics.min_mm),
        ]
    });
    let measurement = parent(
        "SurfaceProfileCharacteristicMeasurement",
        [
            leaf("Description", &report.reason),
            parent("Status", [leaf("CharacteristicStatusEnum", characteristic)]),
            leaf("CharacteristicItemId", 4),
            length("Value", report.profile_mm),
        ]
        .into_iter()
        .chain(worst.into_iter().flatten()),
    );
    let results = parent(
        "MeasurementResults",
        [
            list("Attributes", trace),
            parent("MeasuredCharacteristics", [list("CharacteristicMeasurements", [measurement.with("id", 6)])]),
            status("InspectionStatus"),
            list("ActualComponentIds", [leaf("Id", 7)]),
        ],
    );
    let component = parent(
        "ActualComponent",
        report.part_number.iter().map(|number| leaf("SerialNumber", number)).chain([status("Status")]),
    );
    let millimetre =
        [leaf("SIUnitName", "meter"), leaf("UnitName", "mm"), parent("UnitConversion", [leaf("Factor", 0.001)])];
    let standard = [parent("Organization", [leaf("StandardsOrganizationEnum", "ISO")]), leaf("Designator", 1101)];
    let item = [leaf("Name", "Surface profile"), leaf("CharacteristicNominalId", 3)];
    let document = parent(
        "QIFDocument",
        [
            leaf("QPId", uuid::Uuid::new_v4()),
            parent("Header", [parent("Application", [leaf("Name", "omm")]), leaf("Description", &report.subject)]),
            list("StandardsDefinitions", [parent("Standard", standard).with("id", 1)]),
            parent("FileUnits", [parent("PrimaryUnits", [parent("LinearUnit", millimetre)])]),
            parent(
                "Characteristics",
                [
                    leaf("FormalStandardId", 1),
                    list(
                        "CharacteristicDefinitions",
                        [parent("SurfaceProfileCharacteristicDefinition", [length("ToleranceValue", tolerance_mm)])
                            .with("id", 2)],
                    ),
                    list(
                        "CharacteristicNominals",
                        [parent("SurfaceProfileCharacteristicNominal", [leaf("CharacteristicDefinitionId", 2)])
                            .with("id", 3)],
                    ),
                    list("CharacteristicItems", [parent("SurfaceProfileCharacteristicItem", item).with("id", 4)]),
                ],
            ),
            parent(
                "Results",
                [
                    list("MeasurementResultsSet", [results.with("id", 5)]),
                    list("ActualComponentSets", [list("ActualComponentSet", [component.with("id", 7)])]),
                ],
            ),
        ],
    );
    let mut writer = Writer::new_with_indent(out, b' ', 2);
    writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    document
        .with("xmlns", "http://qifstandards.org/xsd/qif3")
        .with("idMax", 7)
        .with("versionQIF", "3.0.0")
        .write(&mut writer)
}
