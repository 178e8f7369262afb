//! The grammar of types, variables and functions.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::cond;
use nom::sequence::{separated_pair, terminated};

use super::ast::{
    Binding, Body, Declaration, Declarator, Dimension, Function, Import, Initialiser, Name,
    Parameter, Qualifiers, Type, TypeKind, Variables,
};
use super::expression::expression;
use super::lexer::TokenKind;
use super::statement::block;
use super::tokens::{
    Parsed, Tokens, between, flag, list, list0, name, nested, optional, repeated, token,
};

const TYPE_KEYWORDS: &[&str] = &[
    "bool",
    "broadcast",
    "chan",
    "clock",
    "const",
    "double",
    "hybrid",
    "int",
    "meta",
    "struct",
    "urgent",
    "void",
];

fn starts_built_in_type(input: Tokens) -> bool {
    TYPE_KEYWORDS.contains(&input.peek(0).text) || input.starts_with(&["scalar", "["])
}

/// Whether a declaration comes next. Two names in a row can only be a type and what it declares.
pub fn starts_declaration(input: Tokens) -> bool {
    starts_built_in_type(input)
        || input.peek(0).text == "typedef"
        || (input.is_name(0) && input.is_name(1))
}

pub fn declaration(input: Tokens) -> Parsed<Declaration> {
    if input.peek(0).text == "typedef" {
        return variables.map(Declaration::Typedef).parse(input.skip(1));
    }
    let (input, ty) = type_(input)?;
    if input.peek(1).text == "(" {
        let (rest, (name, parameters, body)) = (name, parameters, block).parse(input)?;
        return Ok((
            rest,
            Declaration::Function(Function {
                result: ty,
                name,
                parameters,
                body: Body::Statements(body),
            }),
        ));
    }
    let (rest, declarators) = declarators(input)?;
    Ok((rest, Declaration::Variables(Variables { ty, declarators })))
}

/// The declarations of a template or of the whole model.
pub fn declarations(input: Tokens) -> Parsed<Vec<Declaration>> {
    repeated(declaration_group).map(|groups| groups.concat()).parse(input)
}

/// One declaration, or all those of one `import`.
pub fn declaration_group(input: Tokens) -> Parsed<Vec<Declaration>> {
    if is_import(input) {
        return import(input.skip(1));
    }
    match input.peek(0).text {
        ";" => Ok((input.skip(1), Vec::new())),
        _ if starts_declaration(input) => declaration.map(|only| vec![only]).parse(input),
        _ => input.expected("a declaration"),
    }
}

pub fn is_import(input: Tokens) -> bool {
    input.peek(0).text == "import" && input.peek(1).kind == TokenKind::String
}

/// What follows `import`: a path, and then one function or several in braces.
fn import(input: Tokens) -> Parsed<Vec<Declaration>> {
    let library = Name { text: input.peek(0).unquoted(), span: input.peek(0).span };
    let function = |input| imported(input, &library);
    match input.peek(1).text {
        "{" => terminated(between("{", repeated(function), "}"), flag(";")).parse(input.skip(1)),
        _ => function.map(|only| vec![only]).parse(input.skip(1)),
    }
}

/// `alias = type name(parameters);`, where the alias may be left out.
fn imported<'t>(input: Tokens<'t>, library: &Name) -> Parsed<'t, Declaration> {
    let has_alias = matches!(input.peek(1).text, "=" | ":=");
    let (rest, (alias, result, symbol, parameters, _)) =
        (cond(has_alias, terminated(name, assignment_sign)), type_, name, parameters, token(";"))
            .parse(input)?;
    let name = alias.unwrap_or_else(|| symbol.clone());
    let body = Body::Imported(Import { library: library.clone(), symbol });
    Ok((rest, Declaration::Function(Function { result, name, parameters, body })))
}

fn variables(input: Tokens) -> Parsed<Variables> {
    (type_, declarators).map(|(ty, declarators)| Variables { ty, declarators }).parse(input)
}

fn declarators(input: Tokens) -> Parsed<Vec<Declarator>> {
    terminated(list(declarator), token(";")).parse(input)
}

fn declarator(input: Tokens) -> Parsed<Declarator> {
    let initialised = (assignment_sign, initialiser).map(|((), initialiser)| initialiser);
    (name, dimensions, optional(initialised))
        .map(|(name, dimensions, initialiser)| Declarator { name, dimensions, initialiser })
        .parse(input)
}

/// `=`, or its older spelling `:=`.
pub fn assignment_sign(input: Tokens) -> Parsed<()> {
    alt((token(":="), token("="))).map(drop).parse(input)
}

fn initialiser(start: Tokens) -> Parsed<Initialiser> {
    if start.is_name(0) && start.peek(1).text == ":" {
        let (rest, (field, _, value)) = nested(start, (name, token(":"), initialiser))?;
        return Ok((rest, Initialiser::Field(field, Box::new(value))));
    }
    if start.peek(0).text != "{" {
        return expression.map(Initialiser::Value).parse(start);
    }
    let (rest, items) = nested(start, between("{", list(initialiser), "}"))?;
    Ok((rest, Initialiser::List(items, rest.since(start))))
}

fn dimensions(input: Tokens) -> Parsed<Vec<Dimension>> {
    repeated(between("[", dimension, "]")).parse(input)
}

fn dimension(input: Tokens) -> Parsed<Dimension> {
    if starts_built_in_type(input) {
        type_.map(Dimension::Type).parse(input)
    } else {
        expression.map(Dimension::Size).parse(input)
    }
}

pub fn parameters(input: Tokens) -> Parsed<Vec<Parameter>> {
    between("(", list0(parameter), ")").parse(input)
}

pub fn parameter(input: Tokens) -> Parsed<Parameter> {
    (type_, flag("&"), name, dimensions)
        .map(|(ty, by_reference, name, dimensions)| Parameter {
            ty,
            by_reference,
            name,
            dimensions,
        })
        .parse(input)
}

pub fn binding(input: Tokens) -> Parsed<Binding> {
    separated_pair(name, token(":"), type_).map(|(name, ty)| Binding { name, ty }).parse(input)
}

fn type_(start: Tokens) -> Parsed<Type> {
    let (input, qualifiers) = qualifiers(start);
    let (rest, kind) = nested(input, type_kind)?;
    Ok((rest, Type { qualifiers, kind, span: rest.since(start) }))
}

fn qualifiers(mut input: Tokens) -> (Tokens, Qualifiers) {
    let mut found = Qualifiers::default();
    loop {
        match input.peek(0).text {
            "const" => found.constant = true,
            "meta" => found.meta = true,
            "urgent" => found.urgent = true,
            "broadcast" => found.broadcast = true,
            "hybrid" => found.hybrid = true,
            _ => return (input, found),
        }
        input = input.skip(1);
    }
}

fn type_kind(input: Tokens) -> Parsed<TypeKind> {
    let rest = input.skip(1);
    let kind = match input.peek(0).text {
        "void" => TypeKind::Void,
        "bool" => TypeKind::Bool,
        "double" => TypeKind::Double,
        "clock" => TypeKind::Clock,
        "chan" => TypeKind::Channel,
        "int" if rest.peek(0).text == "[" => {
            return between("[", separated_pair(expression, token(","), expression), "]")
                .map(|(low, high)| TypeKind::Range(Box::new([low, high])))
                .parse(rest);
        }
        "int" => TypeKind::Int,
        "scalar" if rest.peek(0).text == "[" => {
            return between("[", expression, "]")
                .map(|size| TypeKind::Scalar(Box::new(size)))
                .parse(rest);
        }
        "struct" => {
            return between("{", repeated(variables), "}").map(TypeKind::Struct).parse(rest);
        }
        _ if input.is_name(0) => return name.map(TypeKind::Named).parse(input),
        _ => return input.expected("a type"),
    };
    Ok((rest, kind))
}
