using NHibernate;
using NHibernate.Criterion;
using NHibernate.Impl;
using NHibernate.Transform;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Storage.Values;

namespace OrmPatterns.NH.Features.History;

/// <summary>Which versions a session sees: the current ones, those of an instant, or all.</summary>
internal readonly record struct VersionView(bool OnlyCurrent = false, DateTimeOffset? Instant = null)
{
    public static VersionView Current => new(OnlyCurrent: true);

    public static VersionView History => default;
}

/// <summary>The filter over all version series of a database.</summary>
internal sealed class VersionFilter : RowFilter
{
    public const string Current = "CurrentVersion";
    public const string AsOf = "VersionAsOf";

    public List<VersionSeries> Series { get; } = [];

    public static VersionView ViewOf(ISession session) =>
        new(
            session.GetEnabledFilter(Current) is not null,
            (DateTimeOffset?)((FilterImpl?)session.GetEnabledFilter(AsOf))?.GetParameter("instant")
        );

    private static void Show(ISession session, VersionView view)
    {
        session.DisableFilter(Current);
        session.DisableFilter(AsOf);
        if (view.OnlyCurrent)
        {
            session.EnableFilter(Current);
        }
        else if (view.Instant is { } instant)
        {
            session.EnableFilter(AsOf).SetParameter("instant", instant);
        }
    }

    public static DateTimeOffset? InstantOf(object? value) =>
        value is DateTime time ? Instants.ToUtc(time) : (DateTimeOffset?)value;

    /// <summary>The stored versions of one owner, whatever the session sees, without a flush.</summary>
    public static async Task<IList<object>> QueryAsync(
        ISession session,
        VersionSeries series,
        object owner,
        bool onlyCurrent,
        bool async,
        CancellationToken cancellationToken
    )
    {
        var restore = Change(session, new VersionView(onlyCurrent));
        try
        {
            var query = session
                .CreateCriteria(series.EntityName)
                .Add(Restrictions.Eq(series.Owner, owner))
                .SetResultTransformer(Transformers.DistinctRootEntity)
                .SetFlushMode(FlushMode.Manual);
            return async
                ? await query.ListAsync<object>(cancellationToken).ConfigureAwait(false)
                : query.List<object>();
        }
        finally
        {
            restore();
        }
    }

    /// <summary>Shows a view, and returns what brings back the one before.</summary>
    public static Action Change(ISession session, VersionView view)
    {
        var before = ViewOf(session);
        Show(session, view);
        return () => Show(session, before);
    }

    public override void Enable(ISession session, IServiceProvider services) => session.EnableFilter(Current);

    public override Action Suspend(ISession session) => Change(session, VersionView.History);

    public override bool Admits(ISession session, object entity)
    {
        if (Series.Find(series => series.FilteredType.IsInstanceOfType(entity)) is not { } series)
        {
            return true;
        }

        var persister = session.GetSessionImplementation().PersisterOf(entity);
        var end = InstantOf(persister.GetPropertyValue(entity, series.ValidTo));
        return ViewOf(session) switch
        {
            { OnlyCurrent: true } => end is null,
            { Instant: { } instant } => InstantOf(persister.GetPropertyValue(entity, series.ValidFrom)) <= instant
                && !(end <= instant),
            _ => true,
        };
    }
}
