using NHibernate;
using NHibernate.Impl;

namespace OrmPatterns.NH.Querying;

/// <summary>What of a session's filters changes the text of a statement: which are on, and how long their lists are.</summary>
internal sealed class FilterSignature(IDictionary<string, IFilter> filters)
{
    private readonly (string Name, (string Name, int? Length)[] Parameters)[] _filters =
    [
        .. filters.Select(filter =>
            (
                filter.Key,
                filter
                    .Value.FilterDefinition.ParameterNames.Select(name =>
                        (name, ((FilterImpl)filter.Value).GetParameterSpan(name))
                    )
                    .ToArray()
            )
        ),
    ];

    public bool Matches(IDictionary<string, IFilter> enabled)
    {
        foreach (var (name, parameters) in _filters)
        {
            if (!enabled.TryGetValue(name, out var filter))
            {
                return false;
            }

            foreach (var (parameter, length) in parameters)
            {
                if (((FilterImpl)filter).GetParameterSpan(parameter) != length)
                {
                    return false;
                }
            }
        }

        return enabled.Count == _filters.Length;
    }
}
