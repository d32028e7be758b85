using OrmPatterns.NH.Storage.ValueConversion;

namespace OrmPatterns.NH.Querying;

/// <summary>The parameters of a statement, in the order in which it is written.</summary>
/// <param name="prefix">Stands before a name in SQL.</param>
/// <param name="firstNumber">Above 0 in a batch, whose statements share one list.</param>
internal sealed class StatementParameters(string prefix, int firstNumber)
{
    private readonly Dictionary<(SqlParameter Parameter, object? Column), string> _names = [];

    public List<SqlParameter> All { get; } = [];

    public Dictionary<string, ParameterTarget> Targets { get; } = [];

    public static string NameOf(int number) => FormattableString.Invariant($"p{number}");

    /// <summary>
    /// Adds a parameter and returns its name. A value that meets two columns is sent twice, as they may store it in
    /// different formats.
    /// </summary>
    public string Add(SqlParameter parameter, object? column)
    {
        if (!_names.TryGetValue((parameter, column), out var name))
        {
            name = NameOf(firstNumber + All.Count);
            _names[(parameter, column)] = name;
            All.Add(parameter);
        }

        return name;
    }

    public SqlSnippet Write(SqlParameter parameter, object? column, ParameterTarget? target)
    {
        var name = Add(parameter, column);
        if (target is not null)
        {
            Targets[name] = target;
        }

        return new SqlSnippet(prefix + name, Precedence.Atom);
    }
}
