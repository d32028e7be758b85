using System.Linq.Expressions;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Features.FullTextSearch;

/// <summary>
/// The index has the words of all rows that an entity leads to, also of those that a filter hides. Where a text is reached through
/// a filtered class, the index notes which row each word is from, and a search asks whether that row is visible.
/// </summary>
internal sealed class TextSources
{
    /// <summary>The format of an index row that has these notes. One without them is searched as it is.</summary>
    public const int Format = 2;

    private static readonly EntityFunction KeyText = new("concat_ws(',', {key})");

    private readonly List<PropertyPath> _paths;
    private readonly HashSet<PropertyPath> _filtered;
    private readonly EntityFunction _hasNote;

    public TextSources(KeywordIndex index, MappingModel model, List<PropertyPath> paths)
    {
        _paths = paths;
        _filtered =
        [
            .. paths.Where(path =>
                path.Steps.Any(step => step.Element is EntityType entity && IsFiltered(model, entity))
            ),
        ];
        _hasNote = index.HasRowWhere(
            $"(d_.format_version < {Format} or {model.FullText.ContainsSql("d_.weights", "{0}")})"
        );
    }

    public bool AreNeeded => _filtered.Count > 0;

    /// <summary>
    /// The stored note that a word is from a source. A word has only letters and digits, so a note cannot be mistaken
    /// for a weighted word.
    /// </summary>
    public static string Note(string source, string word) => $"{source}={word} ";

    /// <summary>The query of a path's texts, and what reads from its rows the entity, the source and the text.</summary>
    public (
        Expression Query,
        Func<Expression, Expression> Root,
        Func<Expression, Expression> Source,
        Func<Expression, Expression> Text
    ) Follow(Expression owners, PropertyPath path)
    {
        var last = LastEntityOf(path);
        var (entities, owner, holder) = Joins.Follow(owners, path.Steps[..(last + 1)]);
        var (query, before, text) = Joins.Follow(entities, path.Steps[(last + 1)..], holder);
        return (
            query,
            row => owner(before(row)),
            row => _filtered.Contains(path) ? SourceOf(path, holder(before(row))) : Expression.Constant(""),
            text
        );
    }

    /// <summary>Whether a word that starts with this one is in a text that the session may see.</summary>
    public Expression HasVisible(Expression row, string word) =>
        QueryCalls.Any(
            _paths
                .Where(_filtered.Contains)
                .Select(path => IsIn(row, path, word, row, holder: row, step: 0))
                .Prepend(HasNote(row, Expression.Constant(""), word))
        );

    private static bool IsFiltered(MappingModel model, EntityType entity) =>
        model
            .Configuration.GetClassMapping(entity.GetAssociatedEntityName())
            .FilterMap.Keys.Any(model.OwnFilters.Contains);

    private static int LastEntityOf(PropertyPath path) =>
        Array.FindLastIndex(path.Steps, step => step.Element.IsEntityType);

    private static MethodCallExpression Concat(params Expression[] parts) =>
        Expression.Call(
            typeof(string).GetMethod(nameof(string.Concat), [.. parts.Select(_ => typeof(string))])!,
            parts
        );

    private static MethodCallExpression SourceOf(PropertyPath path, Expression holder) =>
        Concat(Expression.Constant($"{path}:"), QueryMarkers.CallFunction<string>(KeyText, holder));

    private Expression HasNote(Expression row, Expression source, string word) =>
        QueryMarkers.CallFunction<bool>(
            _hasNote,
            row,
            Concat(Expression.Constant(" "), source, Expression.Constant($"={word}"))
        );

    /// <summary>Follows the path to its text, since only a join or a subquery meets the filters.</summary>
    private Expression IsIn(
        Expression row,
        PropertyPath path,
        string word,
        Expression reached,
        Expression holder,
        int step
    )
    {
        if (step == path.Steps.Length)
        {
            return Expression.AndAlso(
                Expression.NotEqual(reached, Expression.Constant(null, typeof(string))),
                HasNote(row, SourceOf(path, holder), word)
            );
        }

        var next = path.Steps[step];
        return next.IsCollection
            ? QueryCalls.Call(next.On(reached), nameof(Enumerable.Any), QueryCalls.Lambda(next.ElementType, Rest))
            : Rest(next.On(reached));

        Expression Rest(Expression value) =>
            IsIn(row, path, word, value, next.Element.IsEntityType ? value : holder, step + 1);
    }
}
