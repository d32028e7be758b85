using System.Globalization;
using NHibernate;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.SqlText;

namespace OrmPatterns.NH.Repositories;

/// <summary>This part finds the sort keys that a page or a <see cref="Sort"/> adds to the query's SQL.</summary>
internal sealed partial class DeclaredQuery
{
    private static string SqlPosition(int index) => (index + 1).ToString(CultureInfo.InvariantCulture);

    private IEnumerable<string> TieBreakers(SelectText text)
    {
        if (_returned is null)
        {
            if (text.HasStar)
            {
                throw new QueryException(
                    $"{_method.Name} needs its columns to break ties between pages. List them in place of '*'."
                );
            }

            return text.AllColumns;
        }

        return _returned.Persister.IdentifierColumnNames.Select(column => SortKeyOf(text, column));
    }

    private string SortKeyOf(SelectText text, string column) =>
        _isNative && !DeclaresReturns ? text.Output(column) : text.Selected(column) ?? text.Output(column);

    private IEnumerable<string> SortKeys(SelectText text, string path, bool descending)
    {
        var direction = descending ? " desc nulls last" : " nulls first";
        if (OwnColumnsOf(path) is { } columns)
        {
            return columns.Select(column => SortKeyOf(text, column) + direction);
        }

        var index = Array.IndexOf(_method.Columns, path);
        if (_ordinals is null || text.Width != _ordinals.Length || index < 0)
        {
            throw new InvalidSearchException(
                path,
                "is not a column that this query returns, so it cannot be sorted by."
            );
        }

        return [SqlPosition(_ordinals[index]) + direction];
    }

    /// <summary>The columns of a member of the returned entity. Null for a formula, or for a member that needs a join.</summary>
    private string[]? OwnColumnsOf(string path)
    {
        if (_returned is null)
        {
            return null;
        }

        var member = Ordering.SortPath(_returned, path);
        if (Array.Exists(member.Steps[..^1], step => step.Type.IsEntityType))
        {
            return null;
        }

        var names = _returned.Persister.GetPropertyColumnNames(member.ToString());
        return names is [_, ..] columns && !columns.Contains(null) ? columns : null;
    }
}
