using System.Collections;
using System.Text;
using NHibernate.Engine;
using NHibernate.Impl;
using NHibernate.Type;
using OrmPatterns.NH.Querying;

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
