//! Who calls a method and who touches a field, found through the program's index without lifting other bodies.

use cipherlint_ir::{
    Access, Call, CallKind, ClassId, FieldId, Mention, MethodId, Name, Op, UnitId, Usage, Value, descriptor,
};

use super::{Code, Engine, Graph, Site, is_platform};

/// A call through a supertype may have another target. With more top-level classes than this making one, they are not read.
const MAX_NESTS_THROUGH_SUPERTYPE: usize = 48;

#[derive(Default)]
pub struct CallSites {
    /// Each may call the method; a dispatching one may also call another.
    pub sites: Vec<Site>,
    /// Whether calls through some supertype were not sought.
    pub partial: bool,
}

/// Where a method's callers can be.
pub(super) struct Leads {
    units: Units,
    partial: bool,
}

/// The units that a search reads.
pub(super) struct Units {
    ids: Vec<UnitId>,
    /// The names through which they can use the member.
    owners: Vec<Name>,
    /// The top-level classes among them, which are as many in source as in compiled code.
    nests: usize,
}

pub struct Stores {
    pub sites: Vec<Site>,
    /// Whether anything but the initialisers of its own class stores it.
    pub reassigned: bool,
}

impl Engine<'_> {
    /// The bodies of `unit` that may hold one of `wanted`.
    pub fn bodies_mentioning(&self, unit: UnitId, wanted: &[Mention]) -> Vec<MethodId> {
        let in_class = |class: ClassId| {
            let indices = self.program.class(class).bodies_mentioning(wanted);
            indices.into_iter().map(move |index| MethodId { class, index: index as u32 })
        };
        self.program.classes_of(unit).flat_map(in_class).collect()
    }

    /// The calls in a method, and those that its lambdas make to their targets, whose method `wanted` accepts.
    pub fn calls_in(&self, method: MethodId, wanted: impl Fn(&cipherlint_ir::MethodRef) -> bool) -> Vec<(Site, &Call)> {
        let Some(body) = self.program.body(method) else { return Vec::new() };
        let call_at = |value| match body.op(value) {
            Op::Call(call) if wanted(&call.method) => Some((Site { code: Code::Method(method), value }, call)),
            Op::Lambda(lambda) if wanted(&lambda.target) => {
                let thunk: Graph = self.graph(Code::Thunk(method, value))?;
                thunk.body.calls().next().map(|(value, call)| (thunk.site(value), call))
            }
            _ => None,
        };
        body.values().filter_map(call_at).collect()
    }

    pub fn callers(&self, method: MethodId) -> &CallSites {
        self.callers.get(method, || self.find_callers(method))
    }

    /// How many top-level classes [`Self::callers`] may read.
    pub fn nests_calling(&self, method: MethodId) -> usize {
        self.callers_leads(method).units.nests
    }

    fn callers_leads(&self, method: MethodId) -> &Leads {
        self.callers_leads.get(method, || self.find_callers_leads(method))
    }

    fn find_callers_leads(&self, id: MethodId) -> Leads {
        let method = self.program.method(id);
        let inherited = !method.access.has(Access::PRIVATE) && !method.name.starts_with('<');
        let mut owners = self.owners(id.class, inherited);
        let mut partial = false;
        if inherited && !method.is_static() {
            for (name, class) in self.program.ancestors(id.class).iter().skip(1) {
                let declares = |class| self.find_method(class, &self.method_ref(id)).is_some();
                if class.is_some_and(|class| !declares(class)) || class.is_none() && &**name == "java/lang/Object" {
                    continue;
                }
                // Kotlin's and Scala's function types are called by their libraries, and through types above them.
                partial |= name.starts_with("kotlin/") || name.starts_with("scala/");
                let nests = || self.count_nests(&self.program.units_mentioning([&**name], &method.name));
                match is_platform(name) || nests() > MAX_NESTS_THROUGH_SUPERTYPE {
                    true => partial = true,
                    false => owners.push(name.clone()),
                }
            }
        }
        Leads { units: self.units_with_access(id.class, method.access, owners, &method.name), partial }
    }

    fn find_callers(&self, id: MethodId) -> CallSites {
        let (method, Leads { units, partial }) = (self.program.method(id), self.callers_leads(id));
        let owners = &units.owners;
        let mut found = CallSites { sites: Vec::new(), partial: *partial };
        let arity = descriptor::parameters(&method.descriptor).count();
        // Source has no bridge methods, so there a call's descriptor can differ from its target's.
        let descriptor = self.program.class(id.class).source_path.is_none().then_some(&*method.descriptor);
        let wanted = [Mention::new(Usage::Call, &method.name, owners).with_descriptor(descriptor)];
        for &unit in &units.ids {
            for host in self.bodies_mentioning(unit, &wanted) {
                let calls = self.calls_in(host, |called| {
                    called.name == method.name
                        && owners.contains(&called.owner)
                        && descriptor::parameters(&called.descriptor).count() == arity
                });
                found.sites.extend(
                    calls
                        .into_iter()
                        .filter(|(_, call)| self.may_call(call, unit, id) && !self.is_overridden_for(host, call, id))
                        .map(|(site, _)| site),
                );
            }
        }
        found
    }

    /// Whether `call` is on `host`'s own receiver, and the class of `target` replaces `host` by a method of its own.
    fn is_overridden_for(&self, host: MethodId, call: &Call, target: MethodId) -> bool {
        let method = self.program.method(host);
        let on_itself = call.kind == CallKind::Virtual && !method.is_static() && call.args[0].0 == 0;
        let can_be_overridden = !method.access.has(Access::PRIVATE) && !method.name.starts_with('<');
        let replaces =
            |own: MethodId| own != host && self.calls_in(own, |called| called.name == method.name).is_empty();
        on_itself
            && can_be_overridden
            && self
                .lineage(&self.program.class(target.class).name, target.class.unit)
                .contains(&self.program.class(host.class).name)
            && self.program.declared_method(target.class, &method.name, &method.descriptor).is_some_and(replaces)
    }

    fn may_call(&self, call: &Call, from: UnitId, target: MethodId) -> bool {
        let runs_on = |class: ClassId| self.find_method(class, &call.method) == Some(target);
        let owner = self.program.find_class(&call.method.owner, Some(from));
        let above = || {
            let own = &self.program.class(target.class).name;
            *own != call.method.owner && self.lineage(own, target.class.unit).contains(&call.method.owner)
        };
        owner.is_some_and(runs_on) || call.kind == CallKind::Virtual && above() && runs_on(target.class)
    }

    /// The names through which a member of `class` can be reached.
    fn owners(&self, class: ClassId, inherited: bool) -> Vec<Name> {
        let name = &self.program.class(class).name;
        let extensible = inherited && !self.program.class(class).access.has(Access::FINAL);
        let below = extensible.then(|| self.few_subtypes(name)).flatten().unwrap_or_default();
        std::iter::once(name).chain(below.iter().map(|(name, _)| name)).cloned().collect()
    }

    /// The units that mention a member and that its access lets use it.
    fn units_with_access(&self, class: ClassId, access: Access, owners: Vec<Name>, member: &str) -> Units {
        if access.has(Access::PRIVATE) && self.program.class(class).source_path.is_some() {
            return Units { ids: vec![class.unit], owners, nests: 1 };
        }
        let name = &*self.program.class(class).name;
        let package = &name[..name.rfind('/').map_or(0, |slash| slash + 1)];
        let nest = &name[..name[package.len()..].find('$').map_or(name.len(), |dollar| package.len() + dollar)];
        let scope = match (access.has(Access::PRIVATE), access.has(Access::PUBLIC | Access::PROTECTED)) {
            (true, _) => nest,
            (false, false) if owners.len() == 1 => package,
            _ => "",
        };
        let mut units = self.program.units_mentioning(owners.iter().map(|owner| &**owner), member);
        let in_scope = |unit: &UnitId| self.program.unit(*unit).declares.iter().any(|each| each.starts_with(scope));
        units.retain(|unit| *unit == class.unit || in_scope(unit));
        units.shrink_to_fit();
        Units { nests: self.count_nests(&units), ids: units, owners }
    }

    fn count_nests(&self, units: &[UnitId]) -> usize {
        let names = units.iter().filter_map(|unit| self.program.unit(*unit).declares.first());
        names.map(|name| super::nest(name)).collect::<rustc_hash::FxHashSet<_>>().len()
    }

    pub fn loads(&self, id: FieldId) -> &[Site] {
        self.loads.get(id, || {
            let Units { ids, owners, .. } = self.access_leads(id);
            self.accesses_in(id, ids, owners, Usage::Load)
        })
    }

    /// How many top-level classes [`Self::loads`] and [`Self::stores`] may read.
    pub fn nests_accessing(&self, id: FieldId) -> usize {
        self.access_leads(id).nests
    }

    fn access_leads(&self, id: FieldId) -> &Units {
        self.access_leads.get(id, || {
            let field = self.program.field(id);
            let owners = self.owners(id.class, !field.access.has(Access::PRIVATE));
            self.units_with_access(id.class, field.access, owners, &field.name)
        })
    }

    pub fn stores(&self, id: FieldId) -> &Stores {
        self.stores.get(id, || {
            // Only its own class stores a final field.
            let is_final = self.program.field(id).access.has(Access::FINAL);
            let units = if is_final { std::slice::from_ref(&id.class.unit) } else { &self.access_leads(id).ids };
            let sites = self.accesses_in(id, units, &[], Usage::Store);
            let is_of_another = |site: &Site| {
                let op = self.program.body(site.code.method()).map(|body| body.op(site.value));
                matches!(op, Some(Op::PutField { object: Some(object), .. }) if object.0 != 0)
            };
            Stores {
                reassigned: sites.iter().any(|site| !self.initialises(site.code, id) || is_of_another(site)),
                sites,
            }
        })
    }

    /// Whether code that is not in view may use the field.
    pub fn is_exposed(&self, field: FieldId) -> bool {
        self.program.field(field).access.has(Access::PUBLIC)
            && !self.program.class(field.class).access.has(Access::SHRUNK)
    }

    /// Whether `code` is a constructor or the static initialiser of the field's class, whichever suits the field.
    pub fn initialises(&self, code: Code, field: FieldId) -> bool {
        let name = if self.program.field(field).access.has(Access::STATIC) { "<clinit>" } else { "<init>" };
        matches!(code, Code::Method(method) if method.class == field.class && &*self.program.method(method).name == name)
    }

    fn accesses_in(&self, id: FieldId, units: &[UnitId], owners: &[Name], usage: Usage) -> Vec<Site> {
        let name = &self.program.field(id).name;
        let mut found = Vec::new();
        for host in units.iter().flat_map(|unit| self.bodies_mentioning(*unit, &[Mention::new(usage, name, owners)])) {
            let Some(body) = self.program.body(host) else { continue };
            let is_access = |value: &Value| match (body.op(*value), usage) {
                (Op::GetField { field, .. }, Usage::Load) | (Op::PutField { field, .. }, Usage::Store) => {
                    field.name == *name && self.program.resolve_field(field, host.class.unit) == Some(id)
                }
                _ => false,
            };
            found.extend(body.values().filter(is_access).map(|value| Site { code: Code::Method(host), value }));
        }
        found
    }
}
