//! JANI, the format of Storm, the Modest Toolset and the Quantitative Verification Benchmark Set.
//!
//! A [`Document`] is a file of `json`. Lowering it gives an ordinary network:
//!
//! 1. `scope` declares the constants and the variables, and `structure` finds the commands: the edges that are
//!    taken together, one from each automaton of a synchronisation vector. `passing` splits those that pass values.
//! 2. `expression` and `term` check the expressions, and `edge` those of each edge.
//! 3. `assemble` makes a process of each automaton, and a sender of each command, whose broadcast moves them.
//!    `exchange` makes their assignments simultaneous.
//! 4. `initial` finds the states to start from.
//!
//! A `property` becomes an ordinary query. What it asks about may need a `reward` to be counted, so each has a
//! network of its own.

mod assemble;
mod edge;
mod exchange;
mod expression;
mod initial;
mod json;
mod passing;
mod property;
mod reward;
mod scope;
mod structure;
mod term;

use json::{Json, Value};
use property::Property;
use scope::Scopes;
use structure::Structure;

use crate::base::{Diagnostic, ErrorKind, FileId, Sources, Span};
use crate::network::{Expr, Network, Type};
use crate::query::Query;

type Checked<T> = Result<T, Diagnostic>;

const FEATURES: [&str; 5] = [
    "derived-operators",
    "functions",
    "hyperbolic-functions",
    "state-exit-rewards",
    "trigonometric-functions",
];
/// An error shows this many steps at each end of a long path.
const PATH_ENDS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ModelType {
    Ctmc,
    Dtmc,
    Ma,
}

/// A file of a model type that is supported, whose parts have not been checked yet.
#[derive(Debug)]
pub struct Document {
    root: Json,
    model_type: ModelType,
}

/// A value that a name stands for: that of a constant, or of a transient variable in a state.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    pub ty: Type,
    pub value: Expr,
    pub span: Span,
}

/// Whether a text is meant as JANI. No model of UPPAAL's starts with a brace.
pub fn is_jani(name: &str, text: &str) -> bool {
    name.to_lowercase().ends_with(".jani")
        || text.trim_start_matches('\u{feff}').trim_start().starts_with('{')
}

impl Document {
    pub fn parse(sources: &Sources, file: FileId) -> Checked<Self> {
        let root = json::parse(file, sources.text(file))?;
        let model_type = check_header(&root).map_err(|error| with_path(&root, error))?;
        Ok(Self { root, model_type })
    }

    /// Whether it has steps and no time.
    pub fn is_discrete(&self) -> bool {
        self.model_type == ModelType::Dtmc
    }

    pub fn constants(&self) -> impl Iterator<Item = &str> {
        self.names("constants")
    }

    pub fn properties(&self) -> impl Iterator<Item = &str> {
        self.names("properties")
    }

    fn names(&self, key: &str) -> impl Iterator<Item = &str> {
        self.root.list(key).into_iter().flatten().flat_map(|item| item.text_of("name"))
    }

    /// The network with some constants replaced, and the names that queries can use beside its variables.
    pub fn network(
        &self,
        sources: &Sources,
        values: &[Definition],
    ) -> Checked<(Network, Vec<Definition>)> {
        self.lowered(values, |scopes, structure| {
            let edges = edge::lower_all(&scopes, structure, &[])?;
            let definitions = scopes.definitions();
            Ok((assemble::network(scopes, structure, &edges, &[], sources)?, definitions))
        })
    }

    /// The property at a position as a query, with the network that it is about.
    pub fn property(
        &self,
        position: usize,
        sources: &Sources,
        values: &[Definition],
    ) -> Checked<(Network, Query)> {
        let json = &self.root.list("properties")?[position];
        self.lowered(values, |mut scopes, structure| {
            let expression = json.require("expression")?;
            if expression.mentions(&|text| text == "deadlock") {
                let edges = edge::lower_all(&scopes, structure, &[])?;
                scopes.deadlock = Some(edges.is_deadlock(&scopes, structure));
            }
            let property = Property::read(expression, &mut scopes)?;
            let edges = edge::lower_all(&scopes, structure, &property.rewards)?;
            let (kind, framing, counters) = property.query(&mut scopes, structure, &edges)?;
            let network = assemble::network(scopes, structure, &edges, &counters, sources)?;
            let (text, span) = (json.text_of("name")?.to_owned(), json.require("name")?.span);
            let program = network.program.clone();
            Ok((network, Query { text, span, sources: sources.clone(), program, kind, framing }))
        })
    }

    fn lowered<'d, T>(
        &'d self,
        values: &[Definition],
        finish: impl FnOnce(Scopes<'d>, &Structure<'d>) -> Checked<T>,
    ) -> Checked<T> {
        let lowered = Structure::read(&self.root, self.model_type).and_then(|structure| {
            finish(Scopes::declare(&self.root, &structure, values)?, &structure)
        });
        lowered.map_err(|error| with_path(&self.root, error))
    }
}

fn check_header(root: &Json) -> Checked<ModelType> {
    let version = root.require("jani-version")?;
    if !matches!(version.value, Value::Int(1) | Value::Real(1.0)) {
        return Err(version.unsupported("a version of JANI other than 1"));
    }
    let model_type = match root.text_of("type")? {
        "ctmc" => ModelType::Ctmc,
        "dtmc" => ModelType::Dtmc,
        "ma" => ModelType::Ma,
        other => {
            let error = root.require("type")?.unsupported(&format!("the model type `{other}`"));
            return Err(error.note("the supported types are `ctmc`, `dtmc` and `ma`"));
        }
    };
    for feature in root.list("features")? {
        if !FEATURES.contains(&feature.text()?) {
            return Err(feature.unsupported(&format!("the feature `{}`", feature.text()?)));
        }
    }
    root.allow(&[
        "jani-version",
        "name",
        "metadata",
        "type",
        "features",
        "actions",
        "constants",
        "variables",
        "restrict-initial",
        "properties",
        "automata",
        "system",
        "functions",
    ])?;
    let properties = root.list("properties")?;
    properties.iter().try_for_each(|it| it.allow(&["name", "expression"]).map(drop))?;
    structure::positions(properties, "property").map(|_| model_type)
}

fn with_path(root: &Json, error: Diagnostic) -> Diagnostic {
    let mut path = error
        .span()
        .filter(|span| span.file == root.span.file)
        .map(|span| root.path_to(span))
        .unwrap_or_default();
    if path.len() > 2 * PATH_ENDS {
        path.splice(PATH_ENDS..path.len() - PATH_ENDS, ["..".to_owned()]);
    }
    let error = error.of_kind(ErrorKind::Invalid);
    match path.concat().strip_prefix('.') {
        Some(path) => error.within(&format!("at `{path}`")),
        None => error,
    }
}
