using System.Data;
using NHibernate.Engine;
using NHibernate.Param;
using NHibernate.SqlCommand;
using NHibernate.Type;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Querying;

/// <summary>What the statement of a kept query depends on, beside the session's filters.</summary>
internal readonly record struct Window(int Offset, int? Limit, bool CountsAll = false)
{
    public int Shape => (Offset > 0 ? 1 : 0) | (Limit is null ? 0 : 2) | (CountsAll ? 4 : 0);
}

/// <summary>The finished SQL of a kept query, and where each value goes. NHibernate works this out anew for every call.</summary>
internal sealed class KeptCommand
{
    private readonly SqlCommandImpl _sql;
    private readonly ISessionFactoryImplementor _factory;
    private readonly string _text;
    private readonly (IType Type, int Place, Func<object?[], Window, ISessionImplementor, object?> Value)[] _values;
    private ManagedCommand? _spare;

    /// <param name="sql">NHibernate's command for one call.</param>
    /// <param name="factory">The database.</param>
    /// <param name="countsAll">Whether to add the number of all rows as a last column.</param>
    /// <param name="named">Says how to take the value of a named parameter from the arguments.</param>
    public KeptCommand(
        SqlCommandImpl sql,
        ISessionFactoryImplementor factory,
        bool countsAll,
        Func<string, Func<object?[], object?>> named
    )
    {
        (_sql, _factory) = (sql, factory);
        sql.ResetParametersIndexesForTheCommand(0);
        _spare = Generate();
        var withTotal = countsAll ? new SelectText(_spare.CommandText).WithTotal() : null;
        (_text, HasTotal) = (withTotal ?? _spare.CommandText, withTotal is not null);
        _spare.CommandText = _text;

        // A value that stands in several places has the parameter of the first.
        var driver = (NHibernate.Driver.ISqlParameterFormatter)factory.ConnectionProvider.Driver;
        _values =
        [
            .. from parameter in sql.Specifications
            from place in sql
                .SqlQueryParametersList.GetEffectiveParameterLocations(parameter.GetIdsForBackTrack(factory).First())
                .Take(1)
            select (
                parameter.ExpectedType,
                _spare.Parameters.IndexOf(driver.GetParameterName(place)),
                ValueOf(parameter, named)
            ),
        ];
    }

    public bool HasTotal { get; }

    public static bool Suits(SqlCommandImpl sql) =>
        sql.Specifications.All(one =>
            one
                is NamedParameterSpecification
                    or DynamicFilterParameterSpecification
                    or QuerySkipParameterSpecification
                    or QueryTakeParameterSpecification
        );

    /// <summary>Lends a command with the values of this call. The types bind them, as they do for NHibernate.</summary>
    public ManagedCommand Bind(object?[] arguments, Window window, QueryContext context)
    {
        var command = Interlocked.Exchange(ref _spare, null);
        if (command is null)
        {
            command = Generate();
            command.CommandText = _text;
        }

        command.Connection = context.Connection;
        foreach (var (type, place, value) in _values)
        {
            type.NullSafeSet(command, value(arguments, window, context.Session), place, context.Session);
        }

        return command;
    }

    /// <summary>Takes it back, without the values and the unit of work, which it must not keep alive.</summary>
    public void Return(ManagedCommand command)
    {
        for (var i = 0; i < command.Values.Count; i++)
        {
            command.Values[i].Value = DBNull.Value;
        }

        command.Connection = null;
        _spare = command;
    }

    private static Func<object?[], Window, ISessionImplementor, object?> ValueOf(
        IParameterSpecification parameter,
        Func<string, Func<object?[], object?>> named
    ) =>
        parameter switch
        {
            NamedParameterSpecification one when named(one.Name) is var read => (arguments, _, _) => read(arguments),
            DynamicFilterParameterSpecification filter
                when filter.FilterParameterFullName.Split('.', 2) is [var name, var key] => (_, _, session) =>
                ((NHibernate.Impl.FilterImpl)((NHibernate.ISession)session).GetEnabledFilter(name)).GetParameter(key),
            QuerySkipParameterSpecification => (_, window, _) => window.Offset,
            _ => (_, window, _) => window.Limit,
        };

    private ManagedCommand Generate()
    {
        var driver = _factory.ConnectionProvider.Driver;
        var command = driver.GenerateCommand(CommandType.Text, _sql.Query, _sql.ParameterTypes);
        driver.RemoveUnusedCommandParameters(command, _sql.Query);
        return (ManagedCommand)command;
    }
}
