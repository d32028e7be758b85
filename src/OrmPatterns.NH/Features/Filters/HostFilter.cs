using System.Collections;
using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>A filter as the host declared it: a predicate on a row and on a value from its services.</summary>
internal sealed record FilterDeclaration(
    string Name,
    LambdaExpression Predicate,
    Func<object, object?, bool> Admits,
    Func<IServiceProvider, object?> Value
);

/// <summary>A filter of the host's, on every mapped class of a type.</summary>
internal sealed class HostFilter : RowFilter
{
    private const string IsOn = FilterValues.IsOn;

    private readonly MappingModel _model;
    private readonly FilterDeclaration _declared;
    private readonly Dictionary<(Expression, string), FilterParameter> _parameters = [];
    private bool _isInFormulas;

    public HostFilter(MappingModel model, FilterDeclaration declared)
    {
        (_model, _declared) = (model, declared);
        var entities = model
            .Configuration.ClassMappings.Where(entity => Covers(entity) && !Covers(entity.Superclass))
            .ToList();
        if (entities.Count == 0 || entities.Find(entity => entity is not RootClass) is not null)
        {
            throw new MappingException(
                entities.Find(entity => entity is not RootClass) is { } subclass
                    ? $"The filter '{Name}' is on {Names.Short(subclass.EntityName)} but not on its base class, whose queries would show the hidden rows. Move the members to the base class."
                    : $"The filter '{Name}' is on {RowType.Name}, and no mapped class is one. Add their maps."
            );
        }

        entities.ForEach(entity =>
            Restrict(
                model,
                entity,
                Name,
                new FilterSql(model, entity, declared.Predicate, _parameters, (_, column) =>
                    column.GetQuotedName(model.Dialect)
                ).Write()
            )
        );
    }

    public string Name => _declared.Name;

    private Type RowType => _declared.Predicate.Parameters[0].Type;

    // A formula cannot be switched off, so its parameters belong to a filter that stays on.
    private string FormulaFilter => $"{Name}_formula";

    /// <summary>To be called when all formulas are written.</summary>
    public void Define()
    {
        var types = _parameters.Values.ToDictionary(parameter => parameter.Name, parameter => parameter.Type);
        _model.DefineFilter(new FilterDefinition(Name, null, types, useManyToOne: true));
        if (_isInFormulas)
        {
            _model.DefineFilter(
                new FilterDefinition(
                    FormulaFilter,
                    null,
                    new Dictionary<string, NHibernate.Type.IType>(types) { [IsOn] = NHibernateUtil.Int32 },
                    useManyToOne: false
                )
            );
        }
    }

    public override string? InFormula(PersistentClass entity, Func<Property, Column, string> column)
    {
        _isInFormulas |= Covers(entity);
        return Covers(entity)
            ? $"( :{FormulaFilter}.{IsOn} = 0 or {new FilterSql(_model, entity, _declared.Predicate, _parameters, column, $"{FormulaFilter}.").Write()} )"
            : null;
    }

    public override void Enable(ISession session, IServiceProvider services) =>
        Switch(session, _declared.Value(services), on: true);

    public override Action? Update(ISession session, IServiceProvider services)
    {
        var value = _declared.Value(services);
        var (known, place) = (SettingIn(session), 0);
        foreach (var parameter in _parameters.Values)
        {
            if (known is null || !Same(parameter.Read(value), known.Parameters[place++]))
            {
                return () => Switch(session, value, IsEnabled(session));
            }
        }

        return null;
    }

    public override Action Suspend(ISession session)
    {
        var wasOn = IsEnabled(session);
        Switch(session, ValueIn(session), on: false);
        return () => Switch(session, ValueIn(session), wasOn);
    }

    public override bool Admits(ISession session, object entity)
    {
        try
        {
            return !RowType.IsInstanceOfType(entity)
                || !IsEnabled(session)
                || _declared.Admits(entity, ValueIn(session));
        }
        catch (NullReferenceException)
        {
            // The predicate read the id of a null reference, which matches nothing in SQL either.
            return false;
        }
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

    private bool Covers(PersistentClass? entity) => entity is not null && RowType.IsAssignableFrom(entity.MappedClass);

    private bool IsEnabled(ISession session) => session.GetEnabledFilter(Name) is not null;

    private Setting? SettingIn(ISession session) =>
        (session.Connection as ManagedConnection)?.Notes.GetValueOrDefault(this) as Setting;

    private object? ValueIn(ISession session) => SettingIn(session)?.Value;

    private void Switch(ISession session, object? value, bool on)
    {
        var setting = new Setting(value, new List<object?>(_parameters.Count));
        ((ManagedConnection)session.Connection).Notes[this] = setting;
        session.DisableFilter(Name);
        IFilter?[] filters =
        [
            on ? session.EnableFilter(Name) : null,
            _isInFormulas ? session.EnableFilter(FormulaFilter).SetParameter(IsOn, on ? 1 : 0) : null,
        ];
        foreach (var parameter in _parameters.Values)
        {
            // A list is copied, since the host may change its own.
            setting.Parameters.Add(
                parameter.IsList
                    ? (parameter.Read(value) as IEnumerable)?.Cast<object>().ToList()
                    : parameter.Read(value)
            );
            foreach (var filter in filters)
            {
                Set(filter, parameter, setting.Parameters[^1]);
            }
        }
    }

    private sealed record Setting(object? Value, List<object?> Parameters);
}
