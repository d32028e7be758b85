using System.Linq.Expressions;
using FluentNHibernate.Mapping;
using NHibernate;
using OrmPatterns.NH.Features.FullTextSearch;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.UnitsOfWork;

namespace OrmPatterns.NH;

/// <summary>Searches entities by the words in them, with the database's own full-text engine.</summary>
public static class KeywordSearchExtensions
{
    private const int MaxWords = 32;

    /// <summary>Adds a text to what the entity is found by.</summary>
    /// <param name="map">The map of the entity.</param>
    /// <param name="text">Such as <c>x => x.Name</c>, <c>x => x.Album.Title</c> or <c>x => x.Keywords.Select(k => k.Text)</c>.</param>
    /// <param name="weight">From 1 to 9: how much a match in it counts.</param>
    public static void Searchable<T>(this ClassMap<T> map, Expression<Func<T, object?>> text, int weight = 1)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(weight, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(weight, KeywordIndex.MaxWeight);
        var path = MemberPaths.Of(text);
        MapDeclaration.Attach(map, (MappingModel model) => KeywordIndex.Of(model, typeof(T)).Texts.Add((path, weight)));
    }

    /// <summary>
    /// Keeps the entities that have a word starting with each word of the text, whatever the case and accents, the best match first.
    /// The text is only ever words; without any, nothing matches.
    /// </summary>
    /// <exception cref="InvalidSearchException">The text has more than 32 words.</exception>
    public static IQueryable<T> MatchingWords<T>(this IQueryable<T> source, string text)
        where T : class
    {
        ArgumentNullException.ThrowIfNull(text);
        var factory = LinqProvider.Of(source).Session.Factory;
        var index = IndexOf<T>(factory);
        var words = Words.Of(text).Distinct().Take(MaxWords + 1).ToList();
        if (words.Count > MaxWords)
        {
            throw new InvalidSearchException("text", $"has more than {MaxWords} words.");
        }

        return source.Provider.CreateQuery<T>(index.Search(source.Expression, words, factory));
    }

    /// <summary>Indexes all rows anew, in the unit's transaction, and returns their number. It is needed for rows that were written past the session.</summary>
    /// <param name="unit">A unit of work that can write.</param>
    /// <param name="progress">Is told after each 1,000 how many rows are done.</param>
    /// <param name="cancellationToken">Ends the work.</param>
    public static Task<long> RebuildKeywordIndexAsync<T>(
        this IUnitOfWork unit,
        IProgress<long>? progress = null,
        CancellationToken cancellationToken = default
    )
        where T : class
    {
        var work = UnitOfWork.Of(unit);
        ((UnitOfWorkHandle)unit).Scope.ThrowIfReadOnly("A keyword index was to be rebuilt");
        return work.RunAsync(async () =>
            {
                await work.Session.FlushAsync(cancellationToken).ConfigureAwait(false);
                var index = IndexOf<T>(work.Source.Factory);
                var writer = new IndexWriter(index, QueryContext.Of(work.Session, cancellationToken));
                return await writer.RebuildAsync(progress).ConfigureAwait(false);
            })
            .AsTask();
    }

    private static KeywordIndex IndexOf<T>(NHibernate.Engine.ISessionFactoryImplementor factory) =>
        QueryCatalog
            .Of(factory)
            .Model.Feature<List<KeywordIndex>>()
            .Find(index => index.Entity.IsAssignableFrom(typeof(T)))
        ?? throw new MappingException($"{typeof(T).Name} has no keyword index. Call Searchable in its map.");
}
