namespace OrmPatterns.NH.Tests.Linq;

/// <summary>What the tree operators mean, for authors in memory.</summary>
public static class MentorTree
{
    public static IEnumerable<Author> Descendants(IEnumerable<Author> starts, IEnumerable<Author> all, int? depth) =>
        all.Where(author => MentorsOf(author, depth).Intersect(starts).Any());

    public static IEnumerable<Author> Ancestors(IEnumerable<Author> starts, IEnumerable<Author> all, int? depth) =>
        all.Intersect(starts.SelectMany(start => MentorsOf(start, depth)));

    private static IEnumerable<Author> MentorsOf(Author author, int? depth) =>
        author.Mentor is null || depth == 0 ? [] : [author.Mentor, .. MentorsOf(author.Mentor, depth - 1)];
}
