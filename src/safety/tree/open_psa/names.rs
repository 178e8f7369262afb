//! Containers, roles, and the definition that a name refers to.

use std::collections::HashMap;
use std::rc::Rc;

use super::document::Element;
use crate::base::Diagnostic;

/// A fault tree or a component. The default is the model itself.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The names of the containers from the outermost, each followed by a dot.
    prefix: Rc<str>,
    is_private: bool,
}

impl Scope {
    pub fn inside(&self, container: &Element) -> Result<Self, Diagnostic> {
        let prefix = self.path(container.get("name").unwrap_or_default()) + ".";
        Ok(Self { prefix: prefix.into(), is_private: self.hides(container)? })
    }

    /// The same container, with the role of an element as that of what it defines.
    pub fn with_role_of(&self, element: &Element) -> Result<Self, Diagnostic> {
        Ok(Self { prefix: self.prefix.clone(), is_private: self.hides(element)? })
    }

    /// Whether an element of this container is private.
    fn hides(&self, element: &Element) -> Result<bool, Diagnostic> {
        match element.get("role") {
            None => Ok(self.is_private),
            Some(role @ ("private" | "public")) => Ok(role == "private"),
            Some(role) => {
                Err(element.error(format!("`role` must be `private` or `public`, not `{role}`")))
            }
        }
    }

    fn path(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    /// The prefixes of the containers around this one, from the nearest.
    fn outer_prefixes(&self) -> impl Iterator<Item = &str> {
        self.prefix.rmatch_indices('.').skip(1).map(|(dot, _)| &self.prefix[..=dot])
    }
}

#[derive(Clone, Debug)]
pub struct Definition<'d> {
    pub name: &'d str,
    pub element: &'d Element,
    pub scope: Scope,
    is_private: bool,
}

impl<'d> Definition<'d> {
    pub fn new(element: &'d Element, scope: &Scope) -> Result<Self, Diagnostic> {
        let (name, is_private) = (element.name()?, scope.hides(element)?);
        Ok(Self { name, element, scope: scope.clone(), is_private })
    }

    pub fn path(&self) -> String {
        self.scope.path(self.name)
    }

    /// False if a container is private and not its own, so that one of the same name may be in it.
    pub fn serves(&self, scope: &Scope) -> bool {
        !scope.is_private || self.scope.prefix == scope.prefix
    }
}

/// Definitions whose names have to differ: those of all events, of parameters, or of groups.
#[derive(Default)]
pub struct Namespace<'d> {
    pub definitions: Vec<Definition<'d>>,
    by_path: HashMap<String, usize>,
    public: HashMap<&'d str, usize>,
    /// The definitions that have each name, whatever their role.
    namesakes: HashMap<&'d str, Vec<usize>>,
}

impl<'d> Namespace<'d> {
    /// Adds a definition. As the standard has it, a second one of the same thing replaces the first,
    /// and the result is then a warning.
    pub fn define(&mut self, new: Definition<'d>) -> Result<Option<Diagnostic>, Diagnostic> {
        let public = self.public.get(new.name).filter(|_| !new.is_private);
        if let Some(&id) = self.by_path.get(&new.path()).or(public) {
            return self.redefine(id, new);
        }
        let id = self.definitions.len();
        self.by_path.insert(new.path(), id);
        self.public.extend((!new.is_private).then_some((new.name, id)));
        self.namesakes.entry(new.name).or_default().push(id);
        self.definitions.push(new);
        Ok(None)
    }

    fn redefine(
        &mut self,
        id: usize,
        new: Definition<'d>,
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        let (old, name) = (&self.definitions[id], new.name);
        if old.element.tag != new.element.tag || old.is_private != new.is_private {
            return Err(new.element.error(format!("`{name}` is already defined as another thing")));
        }
        let warning = (old.element.span != new.element.span).then(|| {
            new.element.error(format!("`{name}` is defined again, and the last definition counts"))
        });
        self.by_path.insert(new.path(), id);
        self.definitions[id] = new;
        Ok(warning)
    }

    /// Looks in the container itself, then among public names and full paths, and then in the
    /// containers around it.
    pub fn find(&self, name: &str, scope: &Scope) -> Option<usize> {
        let found = self.by_path.get(&scope.path(name)).or_else(|| self.public.get(name));
        found.or_else(|| self.by_path.get(name)).copied().or_else(|| self.find_outside(name, scope))
    }

    fn find_outside(&self, name: &str, scope: &Scope) -> Option<usize> {
        scope
            .outer_prefixes()
            .find_map(|outer| self.by_path.get(&format!("{outer}{name}")))
            .copied()
    }

    /// A warning if a name that was taken as public could also mean a private one further out.
    pub fn doubt(&self, reference: &Element, scope: &Scope, found: usize) -> Option<Diagnostic> {
        let name = reference.get("name")?;
        let outer = self.find_outside(name, scope).filter(|outer| *outer != found)?;
        let [taken, other] = [found, outer].map(|id| self.definitions[id].path());
        (taken != scope.path(name))
            .then(|| reference.error(format!("`{name}` is taken as `{taken}`, not as `{other}`")))
    }

    pub fn knows(&self, name: &str) -> bool {
        self.namesakes.contains_key(name)
    }

    pub fn undefined(&self, reference: &Element, what: &str, name: &str) -> Diagnostic {
        let error = reference.error(format!("undefined {what} `{name}`"));
        match self.namesakes.get(name).map(|ids| self.definitions[ids[0]].path()) {
            Some(path) => error.label(format!("one of this name is private; write `{path}`")),
            None => error.suggest(name, self.definitions.iter().map(|known| known.name)),
        }
    }

    /// The name that results show, which for a private one is its path if another shares the name.
    pub fn shown(&self, id: usize) -> String {
        let definition = &self.definitions[id];
        let is_shared = self.namesakes[definition.name].len() > 1;
        if definition.is_private && is_shared { definition.path() } else { definition.name.into() }
    }
}
