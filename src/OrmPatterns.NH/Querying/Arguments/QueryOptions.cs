using NHibernate;
using NHibernate.Linq;

namespace OrmPatterns.NH.Querying;

/// <summary>What <c>WithOptions</c> has set. NHibernate's class shows its values only to subclasses.</summary>
internal sealed class QueryOptions : NhQueryableOptions
{
    public static QueryOptions None { get; } = new();

    public new bool Cacheable => base.Cacheable == true;

    public new CacheMode? CacheMode => base.CacheMode;

    public new string? CacheRegion => base.CacheRegion;

    public new int? Timeout => base.Timeout;

    public new bool? ReadOnly => base.ReadOnly;

    public new string? Comment => base.Comment;

    public new FlushMode? FlushMode => base.FlushMode;

    public QueryOptions Copy() => (QueryOptions)MemberwiseClone();

    /// <summary>The same options for the chunks of a stream, of which none is the whole result.</summary>
    public QueryOptions Uncached() => Cacheable ? (QueryOptions)Copy().SetCacheable(false) : this;
}
