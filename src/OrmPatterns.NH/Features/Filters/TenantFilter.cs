using System.Data.Common;
using System.Diagnostics.CodeAnalysis;
using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Impl;
using NHibernate.Mapping;
using NHibernate.Persister.Entity;
using NHibernate.SqlTypes;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>What <c>AddTenancy</c> was given.</summary>
internal sealed record TenancyDeclaration(LambdaExpression Member, Func<IServiceProvider, object?> Current);

/// <summary>Shows each unit of work the rows of its tenant. Where it has none, a statement that would read such rows fails.</summary>
internal sealed class TenantFilter(MappingModel model, TenancyDeclaration declared)
    : StrictFilter(model, FilterOf(declared), "AddTenancy", MemberPaths.Of(declared.Member))
{
    /// <summary>The name of the NHibernate filter that compares rows with the current tenant.</summary>
    public const string Current = "ormpatterns_tenant";

    /// <summary>
    /// The name of the NHibernate filter that is enabled while there is no tenant, and makes statements fail.
    /// </summary>
    public const string Missing = "ormpatterns_no_tenant";

    private const string Refusal = "refusal";

    private readonly MappingModel _model = model;

    /// <summary>Null, zero, an empty Guid and an empty text name no tenant.</summary>
    public static bool IsUnset([NotNullWhen(false)] object? tenant) =>
        tenant is null or ""
        || (tenant is ValueType && tenant.Equals(RuntimeHelpers.GetUninitializedObject(tenant.GetType())));

    public override void Define()
    {
        base.Define();
        Roots.ForEach(root => Restrict(_model, root, Missing, $":{Refusal} = 1"));
        _model.DefineFilter(
            new FilterDefinition(
                Missing,
                null,
                new Dictionary<string, IType> { [Refusal] = new RefusingType() },
                useManyToOne: true
            )
        );
    }

    public override bool Has(string filterName) => filterName is Current or Missing;

    public override void BeforeChange(ISession session) { }

    public override bool Admits(ISession session, object entity)
    {
        if (RowType.IsInstanceOfType(entity))
        {
            RequireTenant(session.GetSessionImplementation(), entity.GetType().Name);
        }

        return base.Admits(session, entity);
    }

    /// <summary>The tenant whose rows the session may touch, or null if it may touch all.</summary>
    public object? RequireTenant(ISessionImplementor session, string entityName)
    {
        if (session is ISession stateful && !IsEnabled(stateful))
        {
            return null;
        }

        return TenantOf(session) ?? throw UnitOfWorkException.NoTenant(Names.Short(entityName));
    }

    /// <summary>The current tenant, also inside <c>AcrossTenants</c>.</summary>
    public object? TenantOf(ISessionImplementor session) => session is ISession stateful ? ValueIn(stateful) : null;

    /// <summary>The tenant that a value of the member stands for: the value itself, or the id of a reference.</summary>
    public static object? TenantIn(MappedMember member, object? value, ISessionImplementor session) =>
        member.Value is ToOne && value is not null ? new KeyParts(member.Type, session.Factory).Split(value)[0] : value;

    public static IType TypeOf(MappedMember member, ISessionFactoryImplementor factory) =>
        member.Type is EntityType reference ? reference.GetIdentifierOrUniqueKeyType(factory) : member.Type;

    /// <summary>What restricts a statement on the root table of a class to the current tenant. It may be empty.</summary>
    public (string Sql, (IType, object?)[] Values) ConditionOn(IEntityPersister persister, ISessionImplementor session)
    {
        if (MemberOf(persister) is not { } member || RequireTenant(session, persister.EntityName) is not { } tenant)
        {
            return ("", []);
        }

        return (
            $" and {member.Value.ColumnIterator.Single().GetText(session.Factory.Dialect)} = ?",
            [(TypeOf(member, session.Factory), tenant)]
        );
    }

    protected override bool IsSetTo(ISession session, object? value, bool on) =>
        base.IsSetTo(session, value, on)
        && (!on || Equals(((FilterImpl)session.GetEnabledFilter(Current)).Parameters.Values.Single(), value));

    protected override void Switch(ISession session, object? value, bool on)
    {
        base.Switch(session, value, on);
        session.DisableFilter(Missing);
        if (on && value is null)
        {
            session.EnableFilter(Missing).SetParameter(Refusal, 0);
        }
    }

    private static object? NullIfUnset(object? tenant) => IsUnset(tenant) ? null : tenant;

    private static FilterDeclaration FilterOf(TenancyDeclaration declared)
    {
        var member = declared.Member;
        var tenant = Expression.Parameter(member.ReturnType, "tenant");
        var predicate = Expression.Lambda(Expression.Equal(member.Body, tenant), member.Parameters[0], tenant);
        return new FilterDeclaration(Current, predicate, services => NullIfUnset(declared.Current(services)))
        {
            ValueIsNeverNull = true,
        };
    }

    /// <summary>
    /// Throws when its parameter is bound. So without a tenant, only the statements that read a table of tenants fail.
    /// </summary>
    private sealed class RefusingType() : ImmutableType(SqlTypeFactory.Int32)
    {
        public override string Name => Missing;

        public override Type ReturnedClass => typeof(int);

        public override void Set(DbCommand cmd, object value, int index, ISessionImplementor session) =>
            throw UnitOfWorkException.NoTenant("row");

        public override object Get(DbDataReader rs, int index, ISessionImplementor session) =>
            throw UnitOfWorkException.NoTenant("row");
    }
}
