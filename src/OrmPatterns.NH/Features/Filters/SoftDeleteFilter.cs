using System.Linq.Expressions;
using NHibernate;
using NHibernate.Engine;
using NHibernate.Mapping;
using NHibernate.Type;
using OrmPatterns.NH.Mapping;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Sessions.Connections;

namespace OrmPatterns.NH.Features.Filters;

/// <summary>Hides the rows that are marked as deleted, by a boolean or by the time of the delete.</summary>
internal sealed class SoftDeleteFilter(MappingModel model, LambdaExpression mark, int number)
    : StrictFilter(model, FilterOf(mark, number), "AddSoftDelete", MemberPaths.Of(mark))
{
    private readonly MappingModel _model = model;
    private readonly LambdaExpression _mark = mark;
    private readonly Type _markType = QueryCalls.UnwrapNullable(mark.ReturnType);

    /// <summary>The value of the mark in a row that is not deleted.</summary>
    public object? LiveValue => _markType == typeof(bool) ? false : null;

    /// <summary>The filter that turns deletes of this class into marks. Null while the session purges.</summary>
    public static SoftDeleteFilter? Marking(MappingModel model, ISessionImplementor session, Type? entity)
    {
        var purge = (session.Connection as ManagedConnection)?.FindState<Purge>();
        if (purge is { Depth: > 0 })
        {
            return null;
        }

        return model
            .Filters.OfType<SoftDeleteFilter>()
            .FirstOrDefault(filter => filter.RowType.IsAssignableFrom(entity));
    }

    /// <summary>
    /// Makes the session's deletes remove rows instead of marking them, until the returned action is called.
    /// </summary>
    public static Action StartPurge(ISession session)
    {
        var purge = ((ManagedConnection)session.Connection).GetOrAddState<Purge>();
        purge.Depth++;
        return () => purge.Depth--;
    }

    public Expression IsMarked(Expression row) =>
        Expression.Not(QueryCalls.Inline(FilterOf(_mark, 0).Predicate, row, Expression.Constant(null)));

    public static bool IsMark(object? value) => value is not (null or false);

    /// <summary>
    /// The value that marks a row as deleted now. A time is cut to whole microseconds, which both databases keep.
    /// </summary>
    public object MarkAt(DateTimeOffset now)
    {
        var time = new DateTimeOffset(now.UtcTicks - (now.UtcTicks % TimeSpan.TicksPerMicrosecond), TimeSpan.Zero);
        if (_markType == typeof(bool))
        {
            return true;
        }

        return _markType == typeof(DateTime) ? (object)time.UtcDateTime : time;
    }

    /// <summary>The condition on the root table for rows that are not deleted. It has no parameter, so an index can have it.</summary>
    public string LiveSql(PersistentClass entity)
    {
        var column = ColumnOf(entity).GetQuotedName(_model.Dialect);
        if (LiveValue is null)
        {
            return $"{column} is null";
        }

        var falseLiteral = ((ILiteralType)MemberOf(entity).Type).ObjectToSQLString(false, _model.Dialect);
        return $"({column} is null or {column} = {falseLiteral})";
    }

    // A boolean column that was added to a table with rows is null in them.
    private static FilterDeclaration FilterOf(LambdaExpression mark, int number)
    {
        var type = QueryCalls.MakeNullable(mark.ReturnType);
        var value = QueryCalls.As(mark.Body, type);
        Expression isLive = Expression.Equal(value, Expression.Constant(null, type));
        if (type == typeof(bool?))
        {
            isLive = Expression.OrElse(Expression.Equal(value, Expression.Constant(false, type)), isLive);
        }

        var predicate = Expression.Lambda(isLive, mark.Parameters[0], Expression.Parameter(typeof(object)));
        return new FilterDeclaration(FormattableString.Invariant($"ormpatterns_live{number}"), predicate, Value: null);
    }

    private sealed class Purge
    {
        public int Depth { get; set; }
    }
}
