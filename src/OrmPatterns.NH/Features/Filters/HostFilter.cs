using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>A filter as the host declared it.</summary>
/// <param name="Name">Its name in NHibernate.</param>
/// <param name="Predicate">Takes a row and the value.</param>
/// <param name="Value">Reads the value from the services of a unit of work. Null for a filter without one.</param>
internal sealed record FilterDeclaration(
    string Name,
    LambdaExpression Predicate,
    Func<IServiceProvider, object?>? Value
)
{
    /// <summary>Spares the SQL its test for a value that is null.</summary>
    public bool ValueIsNeverNull { get; init; }
}

/// <summary>A filter of the host's, on every mapped class of a type.</summary>
internal class HostFilter : RowFilter
{
    private const string IsOn = FilterValues.IsOn;

    private readonly MappingModel _model;
    private readonly FilterDeclaration _declared;
    private readonly RowPredicate _predicate;
    private readonly Dictionary<(Expression, string), FilterParameter> _parameters = [];
    private bool _isInFormulas;

    /// <param name="model">The mappings.</param>
    /// <param name="declared">The filter.</param>
    /// <param name="title">What messages call it.</param>
    public HostFilter(MappingModel model, FilterDeclaration declared, string title)
    {
        _model = model;
        _declared = declared;
        _predicate = new RowPredicate(declared.Predicate);
        Roots = [.. model.Configuration.ClassMappings.Where(entity => Covers(entity) && !Covers(entity.Superclass))];
        if (Roots.Find(entity => entity is not RootClass) is { } subclass)
        {
            throw new MappingException(
                $"{title} is on {Names.Short(subclass.EntityName)} but not on its base class, whose queries would show the hidden rows. Move the members to the base class."
            );
        }

        if (Roots.Count == 0)
        {
            throw new MappingException($"{title} is on {RowType.Name}, and no mapped class is one. Add their maps.");
        }

        foreach (var entity in Roots)
        {
            var sql = new FilterSql(model, entity, declared, _parameters, (_, column) =>
                column.GetQuotedName(model.Dialect)
            );
            Restrict(model, entity, Name, sql.Write());
        }
    }

    public string Name => _declared.Name;

    public Type RowType => _declared.Predicate.Parameters[0].Type;

    /// <summary>The root classes of the hierarchies that the filter is on.</summary>
    public List<PersistentClass> Roots { get; }

    public override bool HasValue => _declared.Value is not null;

    // A formula cannot be switched off, so its parameters belong to a filter that stays on.
    private string FormulaFilter => $"{Name}_formula";

    /// <summary>To be called when all formulas are written.</summary>
    public virtual void Define()
    {
        var types = _parameters.Values.ToDictionary(parameter => parameter.Name, parameter => parameter.Type);
        _model.DefineFilter(new FilterDefinition(Name, null, types, useManyToOne: true));
        if (_isInFormulas)
        {
            var withSwitch = new Dictionary<string, IType>(types) { [IsOn] = NHibernateUtil.Int32 };
            _model.DefineFilter(new FilterDefinition(FormulaFilter, null, withSwitch, useManyToOne: false));
        }
    }

    public override string? InFormula(PersistentClass entity, Func<Property, Column, string> column)
    {
        if (!Covers(entity))
        {
            return null;
        }

        _isInFormulas = true;
        var condition = new FilterSql(_model, entity, _declared, _parameters, column, $"{FormulaFilter}.").Write();
        return $"( :{FormulaFilter}.{IsOn} = 0 or {condition} )";
    }

    public override void Enable(ISession session, IServiceProvider services) =>
        Switch(session, _declared.Value?.Invoke(services), on: true);

    public override Action? Update(ISession session, IServiceProvider services)
    {
        if (_declared.Value is null)
        {
            return null;
        }

        var value = _declared.Value(services);
        var setting = SettingIn(session);
        var index = 0;
        foreach (var parameter in _parameters.Values)
        {
            if (setting is null || !Same(parameter.Read(value), setting.Parameters[index]))
            {
                return () => Switch(session, value, IsEnabled(session));
            }

            index++;
        }

        return null;
    }

    public override Action Suspend(ISession session)
    {
        var wasOn = IsEnabled(session);
        Switch(session, ValueIn(session), on: false);
        return () => Switch(session, ValueIn(session), wasOn);
    }

    public override bool Admits(ISession session, object entity) =>
        !RowType.IsInstanceOfType(entity) || !IsEnabled(session) || _predicate.Holds(entity, ValueIn(session));

    /// <summary>Whether the filter shows the row as it is stored, whatever has been done to its entity since.</summary>
    public bool AdmitsStored(ISession session, object entity, EntityEntry entry) =>
        !RowType.IsInstanceOfType(entity)
        || !IsEnabled(session)
        || _predicate.HoldsForStored(entity, entry, ValueIn(session));

    public override bool ForbidsWrite(ISessionImplementor session, object entity) =>
        session.PersistenceContext.GetEntry(entity) is { } entry
        && HiddenRows.FilterOf([this], session, entity, entry) is not null;

    /// <summary>What the application has loaded while it could see it stays writable.</summary>
    public override void BeforeChange(ISession session) =>
        HiddenRows.KeepShown(this, session.GetSessionImplementation());

    /// <summary>Whether a filter of NHibernate's is a part of this one.</summary>
    public virtual bool Has(string filterName) => filterName == Name;

    public bool Covers(PersistentClass? entity) => entity is not null && RowType.IsAssignableFrom(entity.MappedClass);

    public bool IsEnabled(ISession session) => session.GetEnabledFilter(Name) is not null;

    protected object? ValueIn(ISession session) => SettingIn(session)?.Value;

    /// <summary>Sets the filter's value in a session, and enables or disables it.</summary>
    protected virtual void Switch(ISession session, object? value, bool on)
    {
        // The setting is stored first, because enabling a filter is a use of the session, and each use compares the
        // host's values with the setting.
        var setting = new Setting(value, [.. _parameters.Values.Select(parameter => Snapshot(parameter, value))]);
        ((ManagedConnection)session.Connection).FeatureState[this] = setting;

        session.DisableFilter(Name);
        var filter = on ? session.EnableFilter(Name) : null;
        var formulas = _isInFormulas ? session.EnableFilter(FormulaFilter).SetParameter(IsOn, on ? 1 : 0) : null;
        foreach (var (parameter, parameterValue) in _parameters.Values.Zip(setting.Parameters))
        {
            Set(filter, parameter, parameterValue);
            Set(formulas, parameter, parameterValue);
        }
    }

    /// <summary>Reads the value of a parameter. A list is copied, since the host may change its own.</summary>
    private static object? Snapshot(FilterParameter parameter, object? value)
    {
        var parameterValue = parameter.Read(value);
        return parameter.IsList ? (parameterValue as IEnumerable)?.Cast<object>().ToList() : parameterValue;
    }

    private static bool Same(object? a, object? b) =>
        Equals(a, b)
        || (
            a is IEnumerable left and not string
            && b is IEnumerable right
            && left.Cast<object>().SequenceEqual(right.Cast<object>())
        );

    private static void Set(IFilter? filter, FilterParameter parameter, object? value)
    {
        if (filter is null)
        {
            return;
        }

        if (!parameter.IsList)
        {
            filter.SetParameter(parameter.Name, value);
            return;
        }

        // SQL has no empty list, and nothing equals null.
        var items = (value as IEnumerable)?.Cast<object?>().DefaultIfEmpty().ToList() ?? [null];
        FilterValues.SetList(filter, parameter.Name, items);
    }

    private Setting? SettingIn(ISession session) =>
        (session.Connection as ManagedConnection)?.FeatureState.GetValueOrDefault(this) as Setting;

    /// <summary>The host's value in one session, and the parameter values that were computed from it.</summary>
    private sealed record Setting(object? Value, List<object?> Parameters);
}
