using NHibernate;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Sessions.Connections;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>Makes tenancy and soft delete hold in the sessions that the application opens itself.</summary>
internal sealed class OtherSessions(MappingModel model) : ISessionRules
{
    [ThreadStatic]
    private static bool _isFollowing;

    private readonly StrictFilter[] _filters = [.. model.Filters.OfType<StrictFilter>()];

    private HashSet<string> Tables =>
        field ??= _filters
            .SelectMany(filter => filter.Roots)
            .SelectMany(root => root.SubclassClosureIterator)
            .SelectMany(entity => entity.JoinIterator.Select(join => join.Table).Append(entity.Table))
            .Select(table => table.Name)
            .ToHashSet(StringComparer.OrdinalIgnoreCase);

    public void BeforeUse(ISession session, ISession? unit)
    {
        // Setting a filter is a use of the session too, so it calls this method again.
        if (_isFollowing)
        {
            return;
        }

        _isFollowing = true;
        try
        {
            if (session.GetEnabledFilter(FilterValues.Unfiltered) is null)
            {
                Array.ForEach(_filters, filter => filter.Follow(session, unit));
            }
        }
        finally
        {
            _isFollowing = false;
        }
    }

    public void CheckStateless(string sql)
    {
        if (new SqlOutline(sql).Tables.FirstOrDefault(table => Tables.Contains(Names.Short(table))) is { } table)
        {
            throw UnitOfWorkException.Stateless(table);
        }
    }
}
