using System.Linq.Expressions;
using OrmPatterns.NH.Mapping;

namespace OrmPatterns.NH;

/// <summary>Makes fetch plans.</summary>
public static class FetchPlan
{
    /// <summary>A plan of paths such as <c>x => x.Album.Artist</c> and <c>x => x.Lines.Select(l => l.Track)</c>.</summary>
    public static FetchPlan<T> Of<T>(params Expression<Func<T, object?>>[] paths)
        where T : class => new([.. paths.Select(MemberPaths.Of)]);
}

/// <summary>What to load with an entity. References are joined, and each collection takes one more statement, whatever the number of rows.</summary>
public sealed class FetchPlan<T>
    where T : class
{
    internal FetchPlan(string[] paths) => Paths = paths;

    internal string[] Paths { get; }

    /// <summary>The paths, with commas between them.</summary>
    public override string ToString() => string.Join(',', Paths);
}
