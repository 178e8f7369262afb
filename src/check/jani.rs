//! A JANI document as a model, and its properties as queries.

use std::sync::Arc;

use super::{Model, ModelSource, Query};
use crate::base::Diagnostic;
use crate::formats::jani::{Definition, Document};
use crate::formats::uppaal::{Override, System, syntax};
use crate::query::{self, Axis, QueryKind, Unbounded};

impl ModelSource {
    fn given_values(&self) -> Result<Vec<Definition>, Diagnostic> {
        let definition = |Override { name, value: written }: &Override| {
            System::literal(&self.sources, written)?;
            // In JANI the quotient of two integers is a real.
            let (mut sources, text) =
                (self.sources.clone(), self.sources.text(written.span.file).replace('/', "*1.0/"));
            let real = syntax::parse_expression(&mut sources, name, &text);
            let literal = real.and_then(|real| System::literal(&sources, &real));
            let (ty, value) = literal.map_err(|error| error.detached(&sources))?;
            Ok(Definition { name: name.clone(), ty, value, span: written.span })
        };
        self.overrides.iter().map(definition).collect()
    }

    pub(super) fn jani_system(&self, document: &Document) -> Result<System, Diagnostic> {
        let (network, definitions) = document.network(&self.sources, &self.given_values()?)?;
        let mut system = System::from(network);
        definitions.into_iter().for_each(|it| system.define(&it.name, it.ty, it.value));
        Ok(system)
    }
}

impl Model {
    /// The property of this name, if the model is from a JANI file and the text is meant as a name.
    pub(super) fn property(&self, name: &str) -> Option<Result<Query, Diagnostic>> {
        let (document, name) = (self.source().jani.as_ref()?, name.trim());
        let is_word = name.chars().all(|it| it.is_alphanumeric() || "_-.".contains(it))
            && name != "unreachable";
        let unknown = || {
            let names = Vec::from_iter(document.properties()).join(", ");
            let error = Diagnostic::new(format!("the model has no property `{name}`"));
            Err(error
                .suggest(name, document.properties())
                .note(format!("its properties are: {names}")))
        };
        match document.properties().position(|known| known == name) {
            Some(position) => Some(self.property_at(document, position)),
            None => is_word.then(unknown),
        }
    }

    pub(super) fn property_at(
        &self,
        document: &Document,
        position: usize,
    ) -> Result<Query, Diagnostic> {
        let source = self.source();
        let (network, checked) =
            document.property(position, &source.sources, &source.given_values()?)?;
        Ok(Query::new(self.clone(), checked).on(Arc::new(network)))
    }

    /// Refuses a query in UPPAAL's language that would mean something else on a JANI model than it seems to.
    pub(super) fn admit(&self, query: &query::Query) -> Result<(), Diagnostic> {
        let Some(document) = &self.source().jani else { return Ok(()) };
        let is_timed = query.kind.bounds().iter().any(|bounds| !matches!(bounds.axis, Axis::Steps))
            || matches!(query.kind, QueryKind::Unbounded(Unbounded::Quantile(..)));
        if query.exhaustive().is_some() {
            // It would take the branches that have the probability 0.
            return Err(Diagnostic::unsupported(
                Some(query.span),
                "an exhaustive query on a JANI model",
            ));
        } else if is_timed && document.is_discrete() {
            return Err(Diagnostic::at(query.span, "a `dtmc` has steps, and no time")
                .label("bound the steps, as in `[#<=10]`"));
        }
        Ok(())
    }
}
