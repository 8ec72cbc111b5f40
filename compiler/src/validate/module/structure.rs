//! Structured control flow.
//!
//! Blocks are visited so that every edge but a back edge points ahead, and each is given the innermost construct that
//! holds it. A header claims its merge block, continue target and cases. An edge is then legal if it stays in its
//! construct or goes to a block that the right header has claimed. This takes one step for each edge.

use super::Function;
use crate::limits;
use crate::spirv::{Id, Operand};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use rspirv::spirv::Op;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The blocks of a function, by their indices.
pub struct Graph {
    /// In the order of the terminator's operands, repeats included.
    pub successors: Vec<SmallVec<[usize; 2]>>,
    /// The blocks that branches and merge instructions reach, each before those that it leads ahead to.
    pub order: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Function,
    Selection,
    /// With its first block.
    Case(usize),
    Body,
    Continuing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Construct {
    part: Part,
    header: usize,
    /// The header of the innermost loop.
    repeats: Option<usize>,
    /// The header of the innermost switch, if it lies inside that loop.
    switch: Option<usize>,
    /// Whether this lies in the continue construct of that loop, and whether in that of any.
    continuing: bool,
    ever_continuing: bool,
    depth: u32,
}

/// What a header has claimed a block as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Plain,
    Merge(usize),
    Continue(usize),
    Case(usize),
}

#[derive(Clone, Copy, Default)]
struct Claims {
    merge: Option<usize>,
    continuing: Option<usize>,
}

struct Walk<'a, 'm> {
    c: Checker<'a, 'm>,
    function: &'a Function,
    successors: &'a [SmallVec<[usize; 2]>],
    claims: &'a [Claims],
    places: Vec<Option<(Construct, Role)>>,
    done: Vec<bool>,
    /// For each loop header, the block that branches back to it.
    back_edges: FxHashMap<usize, usize>,
    /// Blocks that leave a loop from its continue construct, with that loop's header.
    late_exits: Vec<(usize, usize)>,
    falls_to: FxHashMap<usize, usize>,
}

/// Gives the graph if the function is structured.
pub fn check(c: Checker, function: &Function) -> Option<Graph> {
    let (mut successors, mut claims) = (Vec::new(), Vec::new());
    let mut merged = vec![false; function.blocks.len()];
    for (index, block) in function.blocks.iter().enumerate() {
        let edges = edges(c, function, index, &mut merged);
        let (own, claimed) = edges
            .map_err(|fault| c.settle(Rule::Structure, block.merge.unwrap_or(block.terminator), Err(fault)))
            .ok()?;
        successors.push(own);
        claims.push(claimed);
    }
    let order = reverse_postorder(&successors, &claims);
    let count = successors.len();
    let mut walk = Walk {
        c,
        function,
        successors: &successors,
        claims: &claims,
        places: vec![None; count],
        done: vec![false; count],
        back_edges: FxHashMap::default(),
        late_exits: Vec::new(),
        falls_to: FxHashMap::default(),
    };
    let whole = Construct {
        part: Part::Function,
        header: 0,
        repeats: None,
        switch: None,
        continuing: false,
        ever_continuing: false,
        depth: 0,
    };
    walk.places[0] = Some((whole, Role::Plain));
    for &block in &order {
        let (construct, _) = walk.places[block]?;
        if construct.depth as usize > limits::NESTING {
            let (name, limit) = (c.label(function.id), limits::NESTING);
            let message = format_args!("constructs nest more than {limit} deep in the function {name}");
            c.report(Rule::Limit, function.blocks[block].label, message);
            return None;
        }
        c.settle(Rule::Structure, function.blocks[block].terminator, walk.visit(block, construct)).then_some(())?;
    }
    walk.finish(&order).then_some(())?;
    Some(Graph { successors, order })
}

fn edges(
    c: Checker,
    function: &Function,
    index: usize,
    merged: &mut [bool],
) -> Checked<(SmallVec<[usize; 2]>, Claims)> {
    let target = |label: Id| match function.block(c.module, label) {
        Some(0) => Err(format!("{} is its function's first block, which nothing may lead to", c.label(label))),
        block => block.ok_or_else(|| format!("{} is not a block of this function", c.label(label))),
    };
    let block = function.blocks[index];
    let terminator = c.module.instruction(block.terminator);
    let mut labels = SmallVec::<[Id; 3]>::new();
    match terminator.op {
        Op::Branch => labels.push(terminator.id(0)),
        Op::BranchConditional => labels.extend([terminator.id(1), terminator.id(2)]),
        Op::Switch => {
            // The encoding has been checked already.
            let _ = c
                .module
                .walk_operands(&terminator, |it| labels.extend(if let Operand::Id(id) = it { Some(id) } else { None }));
            labels.remove(0);
        }
        _ => {}
    }
    let successors = labels.into_iter().map(target).collect::<Checked<_>>()?;
    let Some(merge) = block.merge.map(|merge| c.module.instruction(merge)) else {
        return Ok((successors, Claims::default()));
    };
    let looping = merge.op == Op::LoopMerge;
    let other = if looping { Op::Branch } else { Op::Switch };
    ensure!([Op::BranchConditional, other].contains(&terminator.op), "Op{:?} cannot follow it", terminator.op);
    let end = target(merge.id(0))?;
    let continuing = looping.then(|| target(merge.id(1))).transpose()?;
    ensure!(end != index && Some(end) != continuing, "the merge block is also the header or the continue target");
    ensure!(
        !std::mem::replace(&mut merged[end], true),
        "{} is already another header's merge block",
        c.label(merge.id(0))
    );
    Ok((successors, Claims { merge: Some(end), continuing }))
}

/// A merge block is entered first, so that it comes after all of its construct.
fn reverse_postorder(successors: &[SmallVec<[usize; 2]>], claims: &[Claims]) -> Vec<usize> {
    let next = |block: usize| {
        let Claims { merge, continuing } = claims[block];
        merge.into_iter().chain(continuing).chain(successors[block].iter().rev().copied())
    };
    let (mut seen, mut order) = (vec![false; claims.len()], Vec::with_capacity(claims.len()));
    let mut stack = vec![(0, next(0))];
    while let Some((block, pending)) = stack.last_mut() {
        match pending.find(|&target| !std::mem::replace(&mut seen[target], true)) {
            Some(target) => stack.push((target, next(target))),
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}

impl Walk<'_, '_> {
    fn name(&self, block: usize) -> String {
        self.c.label(self.c.module.instruction(self.function.blocks[block].label).result.unwrap_or(Id(0)))
    }

    fn terminator(&self, block: usize) -> Op {
        self.c.module.instruction(self.function.blocks[block].terminator).op
    }

    fn claim(&mut self, block: usize, construct: Construct, role: Role, what: &str) -> Checked {
        let free = self.places[block].replace((construct, role)).is_none();
        ensure!(
            free,
            "the {what} {} can be reached without passing its header, or belongs to another",
            self.name(block)
        );
        Ok(())
    }

    fn visit(&mut self, block: usize, outer: Construct) -> Checked {
        self.done[block] = true;
        let (targets, op) = (&self.successors[block], self.terminator(block));
        let Claims { merge, continuing } = self.claims[block];
        let mut from = outer;
        if let Some(merge) = merge {
            self.claim(merge, outer, Role::Merge(block), "merge block")?;
            from = Construct { part: Part::Selection, header: block, depth: outer.depth + 1, ..outer };
        }
        if let Some(target) = continuing {
            from = Construct { part: Part::Body, repeats: Some(block), switch: None, continuing: false, ..from };
            let tail = Construct { part: Part::Continuing, continuing: true, ever_continuing: true, ..from };
            if target == block {
                from = tail
            } else {
                self.claim(target, tail, Role::Continue(block), "continue target")?
            }
        }
        if op == Op::Switch {
            ensure!(merge.is_some(), "a switch needs an OpSelectionMerge");
            for &target in targets.iter().filter(|&&target| Some(target) != merge) {
                if self.places[target].is_none_or(|(_, role)| role != Role::Case(block)) {
                    self.claim(
                        target,
                        Construct { part: Part::Case(target), switch: Some(block), ..from },
                        Role::Case(block),
                        "case",
                    )?;
                }
            }
            return Ok(());
        }
        let at = self.function.blocks[block].terminator;
        let escapes = targets.is_empty() && from.ever_continuing;
        check!(self.c, !escapes, Rule::Usage, at, "Op{op:?} keeps a continue construct from reaching its back edge");
        let mut staying = 0;
        for (index, &target) in targets.iter().enumerate() {
            staying += usize::from(!targets[..index].contains(&target) && self.edge(block, from, target)?);
        }
        let selects = merge.is_some() && continuing.is_none();
        ensure!(staying < 2 || selects, "neither target leaves the construct, so the branch needs an OpSelectionMerge");
        Ok(())
    }

    /// Checks one edge, and tells whether it stays inside its construct.
    fn edge(&mut self, block: usize, from: Construct, target: usize) -> Checked<bool> {
        if self.done[target] {
            ensure!(
                self.claims[target].continuing.is_some(),
                "it branches back to {}, which heads no loop",
                self.name(target)
            );
            let proper = from.part == Part::Continuing && from.header == target;
            ensure!(proper, "it branches back to {} from outside that loop's continue construct", self.name(target));
            ensure!(
                self.back_edges.insert(target, block).is_none(),
                "the loop {} has a second back edge",
                self.name(target)
            );
            return Ok(false);
        }
        let (construct, role) = *self.places[target].get_or_insert((from, Role::Plain));
        let legal = match role {
            Role::Plain => construct == from,
            Role::Merge(header) if from.repeats == Some(header) => {
                self.late_exits.extend(from.continuing.then_some((block, header)));
                true
            }
            Role::Merge(header) => from.switch == Some(header) || from.part == Part::Selection && from.header == header,
            Role::Continue(header) => from.repeats == Some(header) && !from.continuing,
            Role::Case(header) => match from.part {
                Part::Case(case) if from.header == header => *self.falls_to.entry(case).or_insert(target) == target,
                _ => false,
            },
        };
        ensure!(legal, "the branch to {} enters or leaves a construct in an unstructured way", self.name(target));
        Ok(role == Role::Plain)
    }

    fn finish(&self, order: &[usize]) -> bool {
        let (c, blocks) = (self.c, &self.function.blocks);
        for &(block, header) in &self.late_exits {
            let last = self.back_edges.get(&header) == Some(&block);
            check!(
                c,
                last,
                Rule::Usage,
                blocks[block].terminator,
                "only the back-edge block may leave a continue construct"
            );
        }
        order.iter().all(|&block| {
            let outcome = match self.claims[block].continuing {
                Some(_) if !self.back_edges.contains_key(&block) => Err("the loop has no back edge".into()),
                None if !self.falls_to.is_empty() && self.terminator(block) == Op::Switch => self.check_cases(block),
                _ => Ok(()),
            };
            c.settle(Rule::Structure, blocks[block].merge.unwrap_or(blocks[block].terminator), outcome)
        })
    }

    fn check_cases(&self, header: usize) -> Checked {
        let Some((&default, cases)) = self.successors[header].split_first() else { return Ok(()) };
        let mut fallen_into = FxHashMap::default();
        for &case in &self.successors[header] {
            if let Some(&target) = self.falls_to.get(&case) {
                ensure!(
                    *fallen_into.entry(target).or_insert(case) == case,
                    "two cases fall through to {}",
                    self.name(target)
                );
            }
        }
        // The default is listed first wherever it lies, so a case falls through it unless it has a literal too.
        let listed = cases.contains(&default);
        let mut runs = cases.chunk_by(|a, b| a == b).map(|run| run[0]).peekable();
        while let Some(case) = runs.next() {
            let target = self
                .falls_to
                .get(&case)
                .and_then(|it| if *it == default && !listed { self.falls_to.get(it) } else { Some(it) });
            let (adjacent, at) = (target.is_none() || target == runs.peek(), self.function.blocks[header].terminator);
            check!(
                self.c,
                adjacent,
                Rule::Usage,
                at,
                "the case {} falls through to one that is not listed next",
                self.name(case)
            );
        }
        Ok(())
    }
}
