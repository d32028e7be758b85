using System.Linq.Expressions;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH;

/// <summary>An order that is chosen at run time. Nulls sort before all values. Each method returns a new sort.</summary>
public sealed class Sort
{
    private Sort((string Path, bool Descending)[] keys) => Keys = keys;

    /// <summary>No order of its own.</summary>
    public static Sort None { get; } = new([]);

    internal (string Path, bool Descending)[] Keys { get; }

    /// <summary>By a member such as <c>Name</c> or <c>Album.Title</c>.</summary>
    public static Sort By(string path, bool descending = false) => None.ThenBy(path, descending);

    /// <summary>By a member such as <c>x => x.Album.Title</c>.</summary>
    public static Sort By<T>(Expression<Func<T, object?>> member, bool descending = false) =>
        By(MemberPaths.Of(member), descending);

    /// <summary>Then by a further member.</summary>
    public Sort ThenBy(string path, bool descending = false)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(path);
        return new([.. Keys, (path, descending)]);
    }

    /// <summary>Then by a further member.</summary>
    public Sort ThenBy<T>(Expression<Func<T, object?>> member, bool descending = false) =>
        ThenBy(MemberPaths.Of(member), descending);

    internal Sort Then(Sort more) => more.Keys.Length == 0 ? this : new([.. Keys, .. more.Keys]);

    /// <summary>The members, with a minus before each that is descending.</summary>
    public override string ToString() =>
        string.Join(',', Keys.Select(key => key.Descending ? $"-{key.Path}" : key.Path));
}
