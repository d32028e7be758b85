using System.Collections;
using System.Data;
using System.Text;
using NHibernate.Engine;
using NHibernate.Impl;
using NHibernate.SqlCommand;
using NHibernate.SqlTypes;
using NHibernate.Type;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>Writes a statement of the library's own that has the conditions of filters in it, and collects its values in order.</summary>
internal sealed class FilteredSql(ISessionImplementor session)
{
    private readonly StringBuilder _text = new();
    private readonly List<(IType Type, object? Value)> _values = [];

    public FilteredSql Append(string sql, params IEnumerable<(IType Type, object? Value)> values)
    {
        _text.Append(sql);
        _values.AddRange(values);
        return this;
    }

    /// <summary>Appends SQL from a persister, and binds the filter parameters that it names.</summary>
    public FilteredSql AppendMapped(string sql) => Append(MappedSql.WithParameters(sql, Bind));

    public ValueTask<int> ExecuteAsync(QueryContext context) => context.ExecuteAsync(_text.ToString(), [.. _values]);

    public ValueTask<List<object?[]>> ReadAsync(QueryContext context, params IReadOnlyList<IType> columns) =>
        context.ReadAsync(_text.ToString(), columns, [.. _values]);

    /// <summary>A command for many rows. The parameters of the head come first, and are left for each row to set.</summary>
    public ManagedCommand CommandAfter(string head, List<SqlType> headTypes)
    {
        var types = _values.SelectMany(value => value.Type.SqlTypes(session.Factory));
        var command = (ManagedCommand)
            session.Factory.ConnectionProvider.Driver.GenerateCommand(
                CommandType.Text,
                SqlString.Parse(head + _text),
                [.. headTypes, .. types]
            );
        command.Connection = session.Connection;
        foreach (var (i, (type, value)) in _values.Index())
        {
            type.NullSafeSet(command, value, headTypes.Count + i, session);
        }

        return command;
    }

    /// <summary>
    /// Collects the values of a parameter named <c>filter.parameter</c>, and returns a placeholder for each.
    /// </summary>
    private string Bind(string name)
    {
        var dot = name.LastIndexOf('.');
        var filter = (FilterImpl)session.EnabledFilters[name[..dot]];
        var parameter = name[(dot + 1)..];
        var value = filter.GetParameter(parameter);
        List<object?> items = filter.GetParameterSpan(parameter) is null
            ? [value]
            : [.. ((IEnumerable)value).Cast<object?>()];
        _values.AddRange(items.Select(item => (filter.FilterDefinition.GetParameterType(parameter), item)));
        return string.Join(", ", items.Select(_ => "?"));
    }
}
